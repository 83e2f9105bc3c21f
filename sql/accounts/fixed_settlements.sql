-- One row per amount that settles one certain invoice, up to the date: all that a command decided. Accounts 2 and 4.
-- `applied` has the sign of the invoice. Of an ordered payment, it is what has not come back.
with fixed as (
    select
        'payment run' as how,
        ordered.payment_id,
        event,
        paid_on,
        invoice_number,
        amount + coalesce(returned, 0) as applied
    from ordered_payments as ordered
    left join named_returns on ordered.payment_id = returned_id
    union all
    select
        'withheld' as how,
        payment_run as payment_id,
        event,
        paid_on,
        unnest([invoice_number, debit_invoice]) as invoice_number,
        unnest([amount, -amount]) as applied
    from run_lines
    where debit_invoice is not null
    union all
    select
        'set-off' as how,
        concat('set-off ', event) as payment_id,
        event,
        set_off_on as paid_on,
        unnest([credit_invoice, debit_invoice]) as invoice_number,
        unnest([-amount, amount]) as applied
    from set_offs
    union all
    select
        if(against = 'market', 'default', 'write-off') as how,
        concat('write-off ', event) as payment_id,
        event,
        written_off_on as paid_on,
        invoice_number,
        amount as applied
    from write_offs
    union all
    select
        'default cover' as how,
        charge_id as payment_id,
        batch as event,
        invoice_date as paid_on,
        cites_invoice as invoice_number,
        amount as applied
    from billed_other_lines
    where charge_type = 'default_cover' and participant is not null
)

select
    fixed.* replace (applied::decimal(18, 2) as applied),
    participant,
    batch
from fixed
cross join asked
inner join issued using (invoice_number)
where paid_on <= as_at and applied <> 0
