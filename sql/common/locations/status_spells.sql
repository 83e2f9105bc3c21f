-- One row per unbroken spell of starting up or shutting down within the day.
with numbered as (
    select
        *,
        row_number() over (partition by location order by hour_end)
        - row_number() over (partition by location, status order by hour_end) as spell
    from resource_hours
)

select
    location,
    status,
    count(*) as hours,
    format('{} for {}, to {}', status, counted(count(*), 'hour'), market_time(max(hour_end))) as detail
from numbered
where status in ('start_up', 'shut_down')
group by location, status, spell
