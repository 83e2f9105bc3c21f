-- One row per RUC commitment: whether the resource was online when it would have had to start, or when the
-- commitment was cancelled. Attachment AE 8.6.5(3). It is null where that was before the rows that a day reads.
with asked as (
    select
        commitment_id,
        location,
        interval_end_from(if(
            is_live,
            epoch_ms(start_time) - ((tariff.make_whole.lead_minutes + sync_to_min_minutes) * 60000)::bigint,
            epoch_ms(cancelled_at)
        )) as interval_end,
        settled_day.operating_day - tariff.make_whole.look_back_days as first_day_read
    from resource_commitments
    cross join settled_day
    cross join tariff
    where kind = 'ruc'
)

select
    commitment_id,
    interval_end as checked_interval_end,
    if(
        calendar.operating_day >= first_day_read,
        coalesce(is_committed, is_online(if(is_good_reading(mw, quality), mw, null), status)),
        null
    ) as was_online
from asked
left join calendar using (interval_end)
left join response_history using (location, interval_end, hour_end)
left join telemetry using (location, interval_end)
left join resource_plans using (location, hour_end)
