-- One row per location, hour and kind of estimate that the latest lines rest on.
with estimates as (
    select
        operating_day,
        location,
        hour_end,
        'price' as estimate,
        price_source as estimate_source,
        count(*)::integer as estimated_intervals
    from location_prices
    where price_source in ('last_known', 'zone_cost', 'day_ahead')
    group by all
    union all
    select
        operating_day,
        location,
        hour_end,
        'quantity' as estimate,
        actual_source as estimate_source,
        12 as estimated_intervals
    from hourly_quantities
    where actual_source = 'telemetry'
    union all
    select
        operating_day,
        location,
        hour_end,
        'quantity' as estimate,
        billable_source as estimate_source,
        count(*)::integer as estimated_intervals
    from billable_intervals
    where billable_source = 'telemetry'
    group by all
    union all
    select
        operating_day,
        location,
        hour_end,
        estimate,
        'marked' as estimate_source,
        12 as estimated_intervals
    from marked_lines
)

select
    operating_day,
    participant,
    estimates.* exclude (operating_day)
from estimates
inner join registered_locations using (operating_day, location)
