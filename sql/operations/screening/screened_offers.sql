-- One row per offer that has a mitigated one or local market power: its three tests. A curve shows the MW at which
-- it is furthest over its threshold. Attachment AF 3.2.3 to 3.2.5.
with limits as (
    select
        offer_pairs.*,
        (mitigated + times(abs(mitigated), tariff.mitigation.conduct_share))::decimal(28, 8) as by_share,
        if(
            offer = 'energy' and mitigated_hours >= tariff.mitigation.frequent_hours,
            greatest(by_share, (mitigated + tariff.mitigation.frequent_adder)::decimal(28, 8)), by_share
        ) as threshold,
        case
            when offer = 'energy' then offered >= tariff.mitigation.energy_floor
            when offer in ('start_up', 'no_load') then true
            else offered >= tariff.mitigation.reserve_floor
        end as is_above_floor
    from offer_pairs
    left join mitigated_resources using (location)
    cross join tariff
),

conducts as (
    select
        * exclude (by_share, is_above_floor),
        if(threshold is null, null, is_above_floor and offered > threshold) as fails_conduct
    from limits
    qualify
        offer <> 'energy'
        or row_number() over (
            partition by location, hour_end, commitment_id, offer
            order by fails_conduct desc, offered - threshold desc, at_mw asc
        ) = 1
),

powers as (
    select
        conducts.*,
        if(commitment_id is null, hourly.local_power, committed.local_power) as local_power
    from conducts
    left join local_power as hourly using (location, hour_end)
    left join screened_commitments as committed using (commitment_id, location, hour_end)
)

select
    powers.*,
    has_impact,
    coalesce(fails_conduct and local_power is not null and has_impact, false) as is_replaced
from powers
cross join impact
where mitigated is not null or (local_power is not null and offered is distinct from 0)
