-- One row per live day-ahead commitment with hours in the day, and its payment. The start-up is spread as for RUC.
with live as (
    select * from resource_commitments
    where is_live
),

judged as (
    select
        own.commitment_id,
        own.start_up_offer,
        greatest(1, least(floor(own.min_run_hours), tariff.day_ahead.max_spread_hours))::integer as spread_hours,
        bool_or(covers(
            other.start_time, other.end_time,
            own.first_interval_end - interval 10 minute, own.first_interval_end - interval 5 minute
        )) as was_committed,
        bool_or(other.kind = 'self' and covers(other.start_time, other.end_time, own.start_time, own.end_time))
            as is_self_committed
    from live as own
    inner join live as other using (location)
    cross join tariff
    where own.commitment_id in (select commitment_id from day_ahead_hours)
    group by all
),

periods as (
    select
        commitment_id,
        location,
        first_hour_end as hour_end,
        start_up_offer,
        spread_hours,
        count(*) filter (where hours_before < spread_hours and not was_committed) as bearing_hours,
        sum(no_load_offer + energy_cost_rate + reserve_cost_rate)::decimal(28, 8) as cost_sum,
        sum(energy_revenue_rate + reserve_revenue_rate)::decimal(28, 8) as revenue_sum,
        case
            when max(day_ahead_mw) <= 0 then 'no_award'
            when bool_or(is_self_committed) then 'self_committed'
        end as unpaid_as
    from day_ahead_hours
    inner join judged using (commitment_id)
    group by commitment_id, location, first_hour_end, start_up_offer, spread_hours
)

select
    *,
    -- Scaled by spread_hours, so that the one division comes last.
    if(unpaid_as is null, -r2(
        positive_part(times(start_up_offer, bearing_hours::integer) + spread_hours * (cost_sum - revenue_sum)),
        spread_hours
    ), 0) as amount
from periods
