-- One row per debit invoice and run of late days: its interest, which is null without a rate. Accounts 3.
-- Interest joins the base at the start of each calendar quarter, and leaves it when it is billed.
with recursive accrued as (
    select
        invoice_number,
        0::bigint as run,
        null::date as quarter_start,
        0::decimal(18, 2) as compounded,
        null::decimal(18, 2) as base,
        null::decimal(14, 4) as monthly_rate,
        0::decimal(18, 2) as interest,
        0::decimal(18, 2) as so_far
    from late_days
    where run = 1
    union all
    select
        coming.invoice_number,
        coming.run,
        date_trunc('quarter', first_day)::date as its_quarter,
        if(its_quarter = quarter_start, compounded, so_far) as earlier_quarters,
        unpaid + positive_part(earlier_quarters - billed_before) as its_base,
        r4(annual_percent * month_days, 36500) as its_rate,
        r2(times(its_base, its_rate) * days, month_days) as its_interest,
        so_far + coalesce(its_interest, 0) as so_far
    from accrued
    inner join late_days as coming on accrued.invoice_number = coming.invoice_number and accrued.run + 1 = coming.run
)

select
    invoice_number,
    participant,
    first_day,
    last_day,
    days,
    month_days,
    annual_percent,
    base,
    monthly_rate,
    interest
from late_days
inner join accrued using (invoice_number, run)
inner join issued using (invoice_number)
