-- One row per start-up payment whose resource counts as offline only because nothing is known of it then.
with readings as (
    select * from telemetry
    where is_good_reading(mw, quality)
),

offline as (
    select
        commitment_id,
        location,
        interval_end,
        hour_end
    from start_up_claims
    inner join calendar on checked_interval_end = interval_end
    where not was_online
)

select
    location,
    1 as measure,
    format(
        'commitment {} has no good reading and no plan in the interval ending {}',
        commitment_id, market_time(interval_end)
    ) as detail
from offline
anti join readings using (location, interval_end)
anti join resource_plans using (location, hour_end)
anti join response_history using (location, interval_end)
