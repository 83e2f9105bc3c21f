-- One row per debit invoice and run of late days within a month that has one base and one rate. Accounts 3.
-- The rate is null in a quarter that has no row of its own. A store with no payments does not know what is late.
with late as (
    select
        invoice_number,
        total,
        due_date + 1 as first_late_day,
        coalesce(paid_in_full_on, as_at) as last_late_day
    from invoice_balances
    cross join asked
    where total > 0 and cancelled_with is null and last_late_day > due_date and exists (select 1 from payments)
),

rates as (
    select
        effective_from,
        annual_percent
    from interest_rates
    qualify annual_percent is distinct from lag(annual_percent) over (order by effective_from)
),

changes as (
    select
        invoice_number,
        first_late_day as first_day
    from late
    union distinct
    select
        invoice_number,
        unnest(generate_series(date_trunc('month', first_late_day), last_late_day, interval 1 month))::date as first_day
    from late
    union distinct
    select
        invoice_number,
        applied_on + 1 as first_day
    from settlements
    semi join late using (invoice_number)
    union distinct
    select
        invoice_number,
        billed_on + 1 as first_day
    from billed_interest
    union distinct
    select
        invoice_number,
        effective_from as first_day
    from late, rates
),

runs as (
    select
        invoice_number,
        total,
        first_day,
        row_number() over in_order as run,
        lead(first_day - 1, 1, last_late_day) over in_order as last_day
    from changes
    inner join late using (invoice_number)
    where first_day between first_late_day and last_late_day
    window in_order as (partition by invoice_number order by first_day)
),

with_rates as (
    select
        runs.*,
        if(
            date_trunc('quarter', first_day) in (select date_trunc('quarter', effective_from) from interest_rates),
            annual_percent, null
        ) as annual_percent
    from runs
    asof left join rates on first_day >= effective_from
)

select
    invoice_number,
    run,
    first_day,
    last_day,
    last_day - first_day + 1 as days,
    day(last_day(first_day)) as month_days,
    annual_percent,
    total - (
        select coalesce(sum(applied), 0) from settlements
        where settlements.invoice_number = with_rates.invoice_number and applied_on < first_day
    ) as unpaid,
    (
        select coalesce(sum(amount), 0) from billed_interest
        where billed_interest.invoice_number = with_rates.invoice_number and billed_on < first_day
    ) as billed_before
from with_rates
