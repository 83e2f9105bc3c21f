-- One row per plain negative bank row, numbered for each participant, with its account just before it. Accounts 1.
-- `credited` and `debited` leave out what the earlier such rows did, which `debits` works out.
with receipts as (
    select * from plain_rows
    where amount > 0 and cause is null and meaning is distinct from 'operator'
),

negatives as (
    select * from plain_rows
    where amount < 0 and cause is null and meaning is distinct from 'operator'
),

timeline as (
    select
        participant,
        invoice_date as paid_on,
        0 as event,
        positive_part(-total) as credit,
        positive_part(total) as debit
    from payable_invoices
    union all by name
    select
        participant,
        paid_on,
        event,
        -positive_part(-applied) as credit,
        -positive_part(applied) as debit
    from fixed_settlements
    union all by name
    select
        participant,
        paid_on,
        0 as event,
        -rest as debit
    from receipts
    union all by name
    select
        participant,
        paid_on,
        event,
        payment_id
    from negatives
),

balances as (
    select
        payment_id,
        coalesce(sum(credit) over so_far, 0) as credited,
        coalesce(sum(debit) over so_far, 0) as debited
    from timeline
    window so_far as (partition by participant order by paid_on, event rows unbounded preceding)
),

like_receipts as (
    select
        negatives.payment_id,
        list(receipts.payment_id) as receipt_ids
    from negatives
    inner join receipts on negatives.participant = receipts.participant and negatives.rest = -receipts.rest
    where receipts.paid_on between negatives.paid_on - 14 and negatives.paid_on
    group by negatives.payment_id
)

select
    participant,
    row_number() over (partition by participant order by paid_on, payment_id) as turn,
    payment_id,
    -rest as size,
    meaning,
    not is_against_invoice as may_pay,
    is_against_invoice or invoice is null as may_give_back,
    credited::decimal(18, 2) as credited,
    debited::decimal(18, 2) as debited,
    coalesce(receipt_ids, []) as receipt_ids
from negatives
inner join balances using (payment_id)
left join like_receipts using (payment_id)
