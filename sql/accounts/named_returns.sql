-- One row per payment that came back, and the bank row that says so by naming it or its invoice. Accounts 1.
-- A payment comes back once. `returned` has the sign of that row, and is no more than the payment.
with made as (
    select
        payment_id as known_as,
        payment_id as returned_id,
        participant,
        paid_on,
        amount,
        invoice
    from counted_rows
    anti join confirmations using (payment_id)
    where reverses is null and not (is_against_invoice and meaning is null)
    union all
    select
        unnest([ordered.payment_id, confirmations.payment_id]) as known_as,
        ordered.payment_id as returned_id,
        participant,
        paid_on,
        amount,
        invoice_number as invoice
    from ordered_payments as ordered
    left join confirmations on ordered.payment_id = ordered_id
),

by_id as (
    select
        came.payment_id,
        came.paid_on,
        came.amount as row_amount,
        made.* exclude (known_as, paid_on, invoice)
    from counted_rows as came
    inner join made on reverses = known_as and came.paid_on >= made.paid_on and came.amount * made.amount < 0
    where coalesce(came.participant = made.participant, true)
),

against_invoices as (
    select
        *,
        row_number() over (partition by invoice, amount order by paid_on, payment_id) as nth
    from counted_rows
    where is_against_invoice and reverses is null and meaning is null and fault is null
),

by_invoice as (
    select
        came.payment_id,
        came.paid_on,
        came.amount as row_amount,
        made.* exclude (known_as, paid_on, invoice)
    from against_invoices as came
    inner join issued on came.invoice = invoice_number
    inner join made on came.participant = made.participant and came.amount = -made.amount and known_as = returned_id
    anti join by_id on made.returned_id = by_id.returned_id
    where made.paid_on <= came.paid_on and coalesce(made.invoice = came.invoice, made.paid_on >= invoice_date)
    qualify
        nth = row_number() over (partition by came.payment_id order by made.invoice, made.paid_on, made.returned_id)
),

named as (
    select * from by_id
    union all
    select * from by_invoice
),

firsts as (
    select * from named
    qualify row_number() over (partition by returned_id order by paid_on, payment_id) = 1
),

shared as (
    select
        *,
        sum(abs(amount)) over (partition by payment_id order by returned_id) - abs(amount) as taken_before
    from firsts
)

select
    payment_id,
    returned_id,
    participant,
    (if(row_amount < 0, -1, 1) * least(abs(amount), abs(row_amount) - taken_before))::decimal(18, 2) as returned
from shared
where abs(row_amount) > taken_before
