-- One row per open credit invoice: what the `planned` run pays and withholds. A payee whose bank changed is left out.
with sums as (
    select
        invoice_number,
        sum(amount) filter (where debit_invoice is null) as share,
        sum(amount) filter (where debit_invoice is not null) as withheld
    from planned
    group by invoice_number
)

select
    invoice_number,
    participant,
    if(changed_in is null, coalesce(share, 0), 0)::decimal(18, 2) as amount,
    (open - amount - coalesce(sums.withheld, 0))::decimal(18, 2) as still_open,
    due_date,
    remittance,
    coalesce(sums.withheld, 0)::decimal(18, 2) as withheld,
    if(share <> 0, changed_in, null) as bank_changed_in
from invoice_balances
left join sums using (invoice_number)
left join payees using (participant)
where open < 0
