-- One row per load, interface or virtual location and interval: its departure from day-ahead, netted with the others
-- of its asset owner at one settlement location. The first of such a group bears its volume. Attachment AE 8.6.7(2)(a).
with hosted as (
    select
        host_location as location,
        interval_end,
        sum(response_mw)::decimal(14, 3) as response_mw
    from response_intervals
    inner join registered_locations using (location)
    group by all
),

members as (
    select
        location,
        min(location) over (partition by participant, asset_owner, settlement_location) as first_member
    from registered_locations
    anti join virtual_volumes using (location)
    where kind <> 'resource'
),

departures as (
    select
        location,
        interval_end,
        hour_end,
        first_member,
        if(kind = 'load', coalesce(response_mw, 0), 0) as hosted_mw,
        (billable_mw + hosted_mw - day_ahead_mw)::decimal(14, 3) as departure_mw,
        if(kind = 'load' and is_shortage, positive_part(departure_mw), departure_mw) as unrelieved_mw
    from billable_intervals
    inner join members using (location)
    inner join system_conditions using (interval_end)
    left join hosted using (location, interval_end)
),

netted as (
    select
        first_member,
        interval_end,
        sum(departure_mw)::decimal(14, 3) as group_mw,
        sum(unrelieved_mw)::decimal(14, 3) as relieved_mw
    from departures
    group by all
)

select
    * exclude (first_member, unrelieved_mw),
    -- Relief in a shortage never raises a volume.
    if(location = first_member, least(abs(group_mw), abs(relieved_mw)), 0) as imbalance_mw
from departures
inner join netted using (first_member, interval_end)
