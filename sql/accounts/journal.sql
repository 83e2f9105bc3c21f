-- One row per entry and account. `accounts` maps ledgers and charge types to the names in the settings.
with entries as (
    select * from closed_entries
    union all by name
    select * from open_entries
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
    payment_id
from entries
left join accounts on coalesce(ledger, charge_type) = accounts.name and (ledger is not null) = accounts.is_ledger
