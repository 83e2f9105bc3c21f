-- One row per resource with an interval in which a rule needs a curve that it has not offered.
with paid_periods as (
    select commitment_id from ruc_periods
    where not is_forfeited
),

needed as (
    select
        location,
        interval_end
    from economic_points
    where is_undispatchable or has_missed_ruc or (earns_out_of_merit and not is_decommitted)
    union
    select
        location,
        interval_end
    from ruc_intervals
    semi join paid_periods using (commitment_id)
    where billable_mw is not null and minimum_cost_rate + energy_cost_rate + disallowed_rate is null
),

unoffered as (
    select
        location,
        interval_end as period_end
    from needed
    inner join economic_points using (location, interval_end)
    where curve is null
)

select * from count_by_location(unoffered, 'interval', 'no offer curve')
