-- One row per hour and location that stayed within band 1, or else one for the utility.
with kept_to_schedule as (
    select
        location,
        hour_end,
        abs(scheduled_mwh) as weight_mwh
    from deviations
    where short_mwh = band1_mwh and scheduled_mwh <> 0
)

select * from kept_to_schedule
union all
select
    location,
    hour_end,
    1 as weight_mwh
from registered_locations
cross join intervals
anti join kept_to_schedule using (hour_end)
where operator_account
