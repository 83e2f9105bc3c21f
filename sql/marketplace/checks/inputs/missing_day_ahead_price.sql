-- One row per location with an hour whose day-ahead price is needed and missing.
with unpriced as (
    select
        location,
        hour_end as period_end
    from hourly_positions
    where day_ahead_price is null and day_ahead_mw <> 0
    union
    select
        location,
        hour_end as period_end
    from out_of_merit_intervals
    where day_ahead_price is null and direction = 'down' and day_ahead_mw > billable_mw
)

select
    location,
    measure,
    format('{} (node {})', detail, price_node) as detail
from count_by_location(unpriced, 'hour', 'no day-ahead price')
inner join registered_locations using (location)
