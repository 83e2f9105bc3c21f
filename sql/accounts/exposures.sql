-- One row per participant: what it owes or is likely to owe on the date, against its credit limit. Accounts 4.
with recent as (
    select
        operating_day,
        row_number() over (order by operating_day desc) as age
    from published_days
    cross join asked
    where operating_day <= as_at
),

span as (
    select
        greatest(least(count(*), 7), 1) as week_days,
        greatest(least(count(*), 365), 1) as year_days,
        coalesce(any_value(as_at) - max(operating_day), 0) as days_ahead
    from recent
    cross join asked
),

published as (
    select
        participant,
        sum(amount) filter (coalesce(invoice_date > as_at, true)) as unbilled,
        sum(amount) filter (age <= 7) as week_total,
        sum(amount) filter (age <= 365) as year_total
    from booked_lines
    inner join recent using (operating_day)
    cross join asked
    where not operator_account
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
    greatest(0, r2(week_total, week_days), r2(year_total, year_days))::decimal(18, 2) as daily_mean,
    (open + not_invoiced + days_ahead * daily_mean)::decimal(18, 2) as exposure,
    credit_limit,
    case
        when credit_limit is null then 'no limit'
        when exposure > credit_limit then 'over limit'
        when exposure > 0 and 10 * exposure >= 9 * credit_limit then 'warning'
        else 'within limit'
    end as state
from ageing
full join published using (participant)
full join limits using (participant)
cross join span
