-- One row per participant: what it owes or is likely to owe on the date, against its credit limit. Accounts 5.
-- A day's mean is over the locations that the participant has on that day, whoever had them before.
with span as (
    select
        greatest(least(count(*), 7), 1) as week_days,
        greatest(count(*), 1) as year_days,
        max(operating_day) + 1 as first_ahead,
        coalesce(any_value(as_at) - max(operating_day), 0) as days_ahead
    from exposure_days
    cross join asked
),

-- The days on which owners may change. The last of them gives the mean that is shown.
turns as (
    select distinct least(greatest(change.day, first_ahead), as_at) as day
    from (
        select unnest([effective_from, effective_to + 1]) as day from locations
        union
        select null as day
    ) as change
    cross join span
    cross join asked
    where coalesce(change.day <= as_at, true)
),

stretches as (
    select
        day,
        if(days_ahead > 0, lead(day, 1, as_at + 1) over (order by day) - day, 0) as days
    from turns
    cross join span
    cross join asked
),

by_location as (
    select
        location,
        sum(amount) filter (where age <= 7) as week_total,
        sum(amount) as year_total
    from exposure_totals
    inner join exposure_days using (operating_day)
    group by location
),

means as (
    select
        participant,
        day,
        days,
        greatest(0, r2(sum(week_total), week_days), r2(sum(year_total), year_days)) as mean
    from owners_on('stretches', 'locations')
    inner join stretches using (day)
    inner join by_location using (location)
    cross join span
    where not operator_account
    group by participant, day, days, week_days, year_days
),

ahead as (
    select
        participant,
        sum(days * mean) as likely,
        any_value(mean) filter (where day = (select max(stretches.day) from stretches)) as last_mean
    from means
    group by participant
),

published as (
    select
        participant,
        sum(amount) as unbilled
    from booked_lines
    cross join asked
    where not operator_account and operating_day <= as_at and coalesce(invoice_date > as_at, true)
    group by all
),

limits as (
    select
        participant,
        arg_max(amount, effective_from) as credit_limit
    from credit_limits
    cross join asked
    where effective_from <= as_at
    group by all
)

select
    participant,
    coalesce(balance, 0)::decimal(18, 2) as open,
    coalesce(unbilled, 0)::decimal(18, 2) as not_invoiced,
    days_ahead,
    coalesce(last_mean, 0)::decimal(18, 2) as daily_mean,
    (open + not_invoiced + coalesce(likely, 0))::decimal(18, 2) as exposure,
    credit_limit,
    case
        when credit_limit is null then 'no limit'
        when exposure > credit_limit then 'over limit'
        when exposure > 0 and 10 * exposure >= 9 * credit_limit then 'warning'
        else 'within limit'
    end as state
from ageing
full join published using (participant)
full join ahead using (participant)
full join limits using (participant)
cross join span
