-- One row per unpublished day, location and charge type: its mean over its last 7 published days within 31.
-- It is booked to whoever has the location on that day. Accounts 6.
with registry as (select * from locations),

like_days as (
    select
        day,
        location,
        operating_day
    from unpublished_days
    inner join estimate_locations on operating_day between day - 31 and day - 1
    qualify row_number() over (partition by day, location order by operating_day desc) <= 7
),

counted_days as (
    select
        *,
        count(*) over (partition by day, location) as days
    from like_days
)

select
    participant,
    operator_account,
    charge_type,
    day as counts_on,
    r2(sum(amount), days) as amount
from counted_days
inner join estimate_totals using (operating_day, location)
inner join owners_on('unpublished_days', 'registry') using (day, location)
group by participant, operator_account, charge_type, day, location, days
