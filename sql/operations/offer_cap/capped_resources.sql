-- One row per flowgate and resource that it caps: one on its importing side with a large enough factor, and the
-- others of that participant on that side. Attachment AF 3.2.2.
with importing_side as (
    select
        flowgate,
        location,
        participant,
        distribution_factor,
        distribution_factor >= tariff.offer_cap.min_distribution_factor as is_pivotal,
        flowgate_factors.file,
        flowgate_factors.line
    from flowgate_factors
    inner join registered_locations using (location)
    cross join tariff
    where kind = 'resource' and coalesce(importing, distribution_factor > 0)
)

select * from importing_side
qualify bool_or(is_pivotal) over (partition by flowgate, participant)
