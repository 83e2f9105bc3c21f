-- One row per invoice and account: the invoice's net against its charge types, so that debits equal credits.
-- `side` is 1 in the operator's books, where a charge is income, and -1 in a participant's.
with by_charge_type as (
    select
        invoice_number,
        charge_type,
        sum(amount) as amount
    from invoice_lines
    group by all
),

entries as (
    select
        invoice_number,
        null as charge_type,
        if(side * total > 0, receivable, payable) as account,
        side * total as debited
    from invoices
    cross join books
    union all
    select
        invoice_number,
        charge_type,
        coalesce(account, charge_type) as account,
        -side * amount as debited
    from by_charge_type
    cross join books
    left join accounts using (charge_type)
)

select
    invoice_number,
    invoice_date,
    participant,
    account,
    charge_type,
    greatest(debited, 0)::decimal(18, 2) as debit,
    greatest(-debited, 0)::decimal(18, 2) as credit
from entries
inner join invoices using (invoice_number)
where debited <> 0
