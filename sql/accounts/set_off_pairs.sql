-- One row per pair of a participant's open debit and credit invoices that can be set off, each by due date and number.
with ranges as (
    select
        participant,
        invoice_number,
        open,
        sum(abs(open)) over (partition by participant, open > 0 order by due_date, invoice_number) as up_to,
        up_to - abs(open) as beyond
    from invoice_balances
    where open <> 0 and list_contains(coalesce((select chosen from asked), [invoice_number]), invoice_number)
)

select
    participant,
    debits.invoice_number as debit_invoice,
    credits.invoice_number as credit_invoice,
    (least(debits.up_to, credits.up_to) - greatest(debits.beyond, credits.beyond))::decimal(18, 2) as amount
from ranges as debits
inner join ranges as credits using (participant)
where debits.open > 0 and credits.open < 0 and amount > 0
