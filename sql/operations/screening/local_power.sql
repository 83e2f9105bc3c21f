-- One row per resource and hour in which it has local market power, with the first ground. Attachment AF 3.2.2.
with on_constraints as (
    select
        location,
        hour_end,
        flowgate,
        participant,
        coalesce(importing, distribution_factor > 0) as is_importing,
        distribution_factor >= tariff.mitigation.min_distribution_factor as is_pivotal
    from distribution_factors
    inner join registered_locations using (location)
    cross join tariff
),

grounds as (
    select
        location,
        hour_end,
        if(is_pivotal, 1, 2) as place,
        concat(if(is_pivotal, 'distribution factor on ', 'affiliate on '), flowgate) as ground
    from on_constraints
    qualify is_pivotal or (is_importing and bool_or(is_pivotal) over (partition by participant, flowgate, hour_end))
    union all
    select
        location,
        hour_end,
        3 as place,
        concat('reserve zone ', zone) as ground
    from binding_zones
    inner join registered_locations using (zone)
    union all
    select
        location,
        hour_end,
        4 as place,
        'local reliability' as ground
    from commitment_hours
    semi join reliability_commitments using (commitment_id)
)

select
    location,
    hour_end,
    arg_min(ground, (place, ground)) as local_power
from grounds
group by location, hour_end
