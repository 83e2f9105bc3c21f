-- One row per sign that a payment is misdated, or that more went out than should have.
select concat(payment_id, ' leaves ', participant, ' paid ', -left_over, ' more than it was owed.') as doubt
from loose_cash
where left_over < 0 and state = 'unapplied'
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
