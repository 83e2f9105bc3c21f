-- One row per period: how many of its intervals bear a part of the start-up offer, or why none does.
-- Attachment AE 8.6.5(3). The count runs on past midnight, which carries the remainder to the next day.
with spread as (
    select
        resource_commitments.*,
        greatest(1, least(floor(12 * min_run_hours), tariff.make_whole.max_spread_intervals))::integer
            as spread_intervals,
        start_time < (select min(interval_start) from intervals) as began_earlier
    from resource_commitments
    cross join tariff
),

periods as (
    select
        commitment_id,
        count(*) filter (
            where epoch_ms(interval_end) < epoch_ms(first_interval_end) + spread_intervals * 300000
        ) as bearing_intervals,
        bool_or(is_online) as ran,
        min(interval_end) - interval '5 minutes' as period_start,
        max(interval_end) as period_end
    from ruc_intervals
    inner join spread using (commitment_id, location)
    group by all
),

neighbours as (
    select
        ruc.commitment_id,
        bool_or(other.kind = 'day_ahead' and other.end_time = ruc.start_time) as follows_day_ahead,
        bool_or(
            other.kind = 'self' and covers(other.start_time, other.end_time, ruc.start_time, ruc.end_time)
        ) as overlaps_self,
        bool_or(
            other.kind = 'day_ahead' and covers(other.start_time, other.end_time, period_start, period_end)
        ) as meets_day_ahead
    from resource_commitments as ruc
    inner join periods using (commitment_id)
    inner join resource_commitments as other using (location)
    where other.is_live
    group by all
)

select
    commitment_id,
    location,
    start_up_offer,
    spread_intervals,
    bearing_intervals,
    checked_interval_end,
    was_online,
    case
        when not ran then 'never_online'
        when follows_day_ahead then 'follows_day_ahead'
        when was_online then 'already_online'
        when overlaps_self then 'self_committed'
        when began_earlier and meets_day_ahead then 'day_ahead_today'
    end as start_up_exclusion
from periods
inner join spread using (commitment_id)
inner join neighbours using (commitment_id)
inner join online_before_start using (commitment_id)
