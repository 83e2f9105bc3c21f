-- One row per resource with an award in a day-ahead commitment, and no curve to cost it by.
with unoffered as (
    select
        location,
        day_ahead_hours.hour_end as period_end
    from day_ahead_hours
    inner join day_ahead_periods using (commitment_id, location)
    where energy_cost_rate is null and unpaid_as is null
)

select * from count_by_location(unoffered, 'hour', 'no offer curve for its day-ahead commitment')
