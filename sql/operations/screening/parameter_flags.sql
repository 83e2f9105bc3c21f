-- One row per physical parameter that is past its threshold, at a resource with local market power in the day.
-- Attachment AF 3.3.
with changes as (
    select
        offer_parameters.*,
        tariff.mitigation as limits,
        sum(positive_part(offered - reference)) filter (where kind = 'time') over (partition by location) as added_hours
    from offer_parameters
    semi join local_power using (location)
    cross join tariff
),

judged as (
    select
        *,
        case
            when kind = 'time' and offered - reference >= limits.added_hours then 'time added'
            when kind = 'time' and offered > reference and added_hours >= limits.total_added_hours
                then 'time added in total'
            when
                kind = 'minimum' and offered > reference
                and offered - reference >= times(reference, limits.minimum_rise_share) then 'minimum raised'
            when
                kind = 'maximum' and offered < reference
                and reference - offered >= times(reference, limits.maximum_fall_share) then 'maximum lowered'
        end as flag
    from changes
)

select
    location as subject,
    'AF 3.3' as section,
    flag,
    concat(parameter, ' is ', offered, ' against a reference of ', reference) as detail
from judged
where flag is not null
