-- One row per sign that a payment is wrong, misdated or sent twice, or that a batch has paid out too much.
with repeats as (
    select
        participant,
        paid_on,
        amount,
        string_agg(payment_id, ' and ' order by payment_id) as ids
    from transfers
    cross join asked
    -- Two true payments may be alike, so this is said only while they are recent or leave cash over.
    where
        set_off is null
        and (paid_on >= as_at - 45 or participant in (select loose.participant from loose_cash as loose))
    group by participant, paid_on, amount
    having count(*) > greatest(count(distinct invoice), 1)
)

select
    concat(ids, ' of ', participant, ' are each ', amount, ' on ', paid_on, '. If one is a repeat, withdraw it.')
        as doubt
from repeats
union all
select
    concat(
        payment_id, ' paid ', -amount, ' to ', participant, ', which was not owed all of it. If it is a refund or a ',
        'returned payment, withdraw it, and correct the payment that it reverses.'
    ) as doubt
from loose_cash
where left_over < 0
union all
select concat(payment_id, ' is dated ', paid_on, ', long before invoice ', invoice_number, ' that it names.') as doubt
from early_payments
inner join transfers using (transfer)
where invoice_date > paid_on + 60
union all
select concat('The batch of invoice ', first_invoice, ' has paid out ', overpaid, ' more than it collected.') as doubt
from batch_cash
where overpaid > 0
union all
select
    concat(
        'Not counted, being dated after ', as_at, ': ', count(*), ' of the payments. The last is ',
        arg_max(payment_id, paid_on), ', on ', max(paid_on), '.'
    ) as doubt
from payments
cross join asked
where paid_on > as_at
group by as_at
