-- One row per journal entry that no close has kept. A change to a closed month is booked on the first open day.
-- Accruals and their reversals follow from a close's figures, so they never change and are not kept.
with changes as (
    select * from charge_entries
    union all by name
    select * from cash_entries
    union all by name
    select * exclude (booked_on, run_id) replace (-debited as debited) from closed_entries
),

closed as (
    select last_day(max(month)) + 1 as first_open_day from closes
)

select
    entry,
    entry_date,
    invoice_number,
    participant,
    payment_id,
    ledger,
    charge_type,
    entry in ('accrual', 'reversal') as is_accrual,
    if(is_accrual, entry_date, greatest(entry_date, first_open_day)) as booked_on,
    sum(debited)::decimal(18, 2) as debited
from changes
cross join closed
group by all
having sum(debited) <> 0
