-- One row per amount that went to an invoice, and `how`: by the bank, or as a fixed settlement.
select
    invoice_number,
    participant,
    applied_on,
    applied,
    'bank' as how,
    payment_id,
    paid_on,
    reported_amount as amount,
    reference
from applications
inner join transfers using (transfer)
union all by name
select
    * exclude (event, batch),
    paid_on as applied_on,
    applied as amount
from fixed_settlements
