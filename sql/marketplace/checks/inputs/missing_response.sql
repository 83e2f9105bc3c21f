-- One row per calculated demand response resource and value that its commitment lacks.
with committed as (
    select
        *,
        interval_end as period_end
    from response_intervals
    where is_committed
),

no_baseline as (
    select * from committed
    where baseline_mw is null
),

no_load as (
    select * from committed
    where load_mw is null
),

no_load_before as (
    select * from committed
    where load_before_mw is null
)

select * from count_by_location(no_baseline, 'interval', 'no baseline')
union all
select * from count_by_location(no_load, 'interval', 'no response_load or response_meter')
union all
select * from count_by_location(no_load_before, 'interval', 'no response_load from just before the commitment')
