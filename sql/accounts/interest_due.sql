-- One row per invoice that is or was late: the interest that should have been billed by the date, in all. Accounts 3.
-- What was billed rightly is not refunded because the invoice is open, lacks a rate, or has had its interest forgiven.
with accrued as (
    select
        invoice_number,
        coalesce(sum(interest), 0) as interest,
        coalesce(sum(interest) filter (where last_day < date_trunc('quarter', as_at)), 0) as of_ended_quarters,
        bool_or(interest is null) as lacks_a_rate
    from interest_runs
    cross join asked
    group by invoice_number
),

billed_so_far as (
    select
        invoice_number,
        sum(amount) as billed
    from billed_interest
    group by invoice_number
),

forgiven as (
    select
        invoice_number,
        not arg_max(bills_interest, event) as is_forgiven
    from write_offs
    group by invoice_number
),

sums as (
    select
        invoice_number,
        coalesce(accrued.interest, 0) as accrued_interest,
        coalesce(billed, 0) as billed_interest,
        if(lacks_a_rate, billed_interest, least(billed_interest, accrued_interest)) as standing,
        greatest(standing, case
            when state = 'written off' and is_forgiven then 0
            when state in ('paid', 'written off') then accrued_interest
            else coalesce(of_ended_quarters, 0)
        end) as due
    from accrued
    full join billed_so_far using (invoice_number)
    inner join invoice_balances using (invoice_number)
    left join forgiven using (invoice_number)
)

select
    invoice_number,
    accrued_interest::decimal(18, 2) as accrued_interest,
    billed_interest::decimal(18, 2) as billed_interest,
    -- A store that has withdrawn its payments knows no longer what was late.
    if(exists (select 1 from payments), due, billed_interest)::decimal(18, 2) as due
from sums
