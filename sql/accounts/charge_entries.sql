-- One row per invoice, accrual or reversal, and ledger or charge type: its net against its charge types.
-- `side` is 1 in the operator's books, where a charge is income, and -1 in a participant's.
-- What the operator's own account takes is moved out of the market's accounts, through `clearing`.
with by_charge_type as (
    select
        if(cancels_batch is null, 'invoice', 'credit note') as entry,
        batch as event,
        invoice_date as entry_date,
        invoice_number,
        participant,
        invoice_number is null as operator_account,
        charge_type,
        sum(amount) as amount
    from billed_lines
    inner join batches using (run_id)
    group by all
    union all by name
    select
        unnest(['accrual', 'reversal']) as entry,
        event,
        unnest([last_day(month), last_day(month) + 1]) as entry_date,
        participant,
        operator_account,
        charge_type,
        unnest([accrued, -accrued]) as amount
    from closed_months
    inner join closes using (run_id, month)
)

select
    entry,
    event,
    entry_date,
    invoice_number,
    participant,
    case
        when operator_account then 'clearing'
        when invoice_number is null then 'accrued'
        when if(entry = 'credit note', -side, side) * sum(amount) > 0 then 'receivable'
        else 'payable'
    end as ledger,
    if(operator_account, -side, side) * sum(amount) as debited
from by_charge_type
cross join books
group by entry, event, entry_date, invoice_number, participant, operator_account, side
union all by name
select
    entry,
    event,
    entry_date,
    invoice_number,
    participant,
    charge_type,
    if(operator_account, side, -side) * amount as debited
from by_charge_type
cross join books
