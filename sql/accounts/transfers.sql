-- One row per payment up to the date, and two per set-off, in the order in which they are applied. Accounts 1.
-- A set-off is a payment in and a payment out of the same amount, with no cash. It comes first on its day.
with every_transfer as (
    select
        *,
        null::bigint as set_off
    from payments
    union all by name
    select
        participant,
        set_off_on as paid_on,
        unnest([amount, -amount]) as amount,
        unnest([debit_invoice, credit_invoice]) as invoice,
        event as set_off
    from set_offs
),

invoiced as (
    select distinct participant from issued, asked
    where invoice_date <= as_at
)

select
    given.*,
    row_number() over (order by paid_on, set_off nulls last, payment_id, invoice) as transfer,
    case
        when invoiced.participant is null then 'its participant has no invoice'
        when invoice is null then null
        when named.invoice_number is null then concat('there is no invoice ', invoice)
        when named.participant <> given.participant then concat('invoice ', invoice, ' is another participant''s')
        when sign(total) <> sign(amount) then concat('invoice ', invoice, ' has the other sign')
    end as unmatched_because
from every_transfer as given
cross join asked
left join invoiced on given.participant = invoiced.participant
left join issued as named on given.invoice = named.invoice_number
where paid_on <= as_at and amount <> 0
