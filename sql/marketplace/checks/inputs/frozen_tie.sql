-- One row per pseudo-tied resource that lacks a value of its own in an hour with no meter row.
with unknown_values as (
    select
        location,
        interval_end as period_end
    from tie_intervals
    where status <> 'offline' and coalesce(tie_source, 'frozen') = 'frozen'
)

select * from count_by_location(unknown_values, 'interval', 'no setpoint for its pseudo-tie')
