-- One row per registered location and hour, with its schedule. Attachment AE 4.3(f).
with hours as (
    select distinct hour_end from intervals
),

scheduled as (
    select
        location,
        hour_end,
        sum(adjusted_mwh)::decimal(14, 3) as scheduled_mwh
    from schedules
    group by all
)

select
    location,
    hour_end,
    kind,
    coalesce(scheduled_mwh, 0) as scheduled_mwh
from registered_locations
cross join hours
left join scheduled using (location, hour_end)
