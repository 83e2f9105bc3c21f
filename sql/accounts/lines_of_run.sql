-- One row per line that the `planned` run records: each payment with its account, and each amount that is withheld.
with lines as (
    select
        invoice_number,
        participant,
        amount,
        account
    from run_payments
    left join payees using (participant)
    where amount <> 0
    union all by name
    select
        invoice_number,
        participant,
        debit_invoice,
        sum(amount)::decimal(18, 2) as amount
    from planned
    where debit_invoice is not null
    group by all
)

select * from lines
order by invoice_number, debit_invoice
