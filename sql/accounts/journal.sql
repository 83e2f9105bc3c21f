-- One row per entry and account. `accounts` maps ledgers and charge types to the names in the settings.
-- An invoice that is dated into a month that was closed before it is booked on the first day that was then open.
with entries as (
    select
        charge_entries.*,
        if(entry in ('accrual', 'reversal'), entry_date, greatest(entry_date, last_day(month) + 1)) as booked_on,
        false as is_reversal
    from charge_entries
    asof left join closes on charge_entries.event > closes.event
    where debited <> 0
    union all by name
    select * from kept_entries
    union all by name
    select * from posted_entries
)

select
    invoice_number,
    if(entry in ('invoice', 'credit note'), entry_date, null) as invoice_date,
    participant,
    coalesce(accounts.account, charge_type) as account,
    charge_type,
    greatest(debited, 0)::decimal(18, 2) as debit,
    greatest(-debited, 0)::decimal(18, 2) as credit,
    booked_on,
    entry,
    entry_date,
    payment_id,
    event,
    is_reversal
from entries
left join accounts on coalesce(ledger, charge_type) = accounts.name and (ledger is not null) = accounts.is_ledger
