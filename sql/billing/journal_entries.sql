-- One row per invoice and account: the invoice's net against its charge types, so that debits equal credits.
-- `side` is 1 in the operator's books, where a charge is income, and -1 in a participant's.
-- What the operator's own account takes is moved out of the market's accounts, through `clearing`.
with by_charge_type as (
    select
        invoice_number,
        invoice_date,
        participant,
        charge_type,
        coalesce(any_value(account), charge_type) as booked_to,
        sum(amount) as amount
    from invoice_lines
    inner join batches using (run_id)
    left join accounts using (charge_type)
    group by invoice_number, invoice_date, participant, charge_type
),

entries as (
    select
        invoice_number,
        invoice_date,
        participant,
        null as charge_type,
        case when invoice_number is null then clearing when side * sum(amount) > 0 then receivable else payable end
            as account,
        if(invoice_number is null, -side, side) * sum(amount) as debited
    from by_charge_type
    cross join books
    group by invoice_number, invoice_date, participant, side, clearing, receivable, payable
    union all
    select
        invoice_number,
        invoice_date,
        participant,
        charge_type,
        booked_to as account,
        if(invoice_number is null, side, -side) * amount as debited
    from by_charge_type
    cross join books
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
where debited <> 0
