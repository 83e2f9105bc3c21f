-- One row per sign that a payment or a rate is wrong, sent twice or late.
select
    concat(
        'Payments ', string_agg(payment_id, ' and ' order by payment_id), ' of ', participant, ' are all for ', amount,
        ' on ', paid_on, '. If one was sent twice, withdraw it.'
    ) as doubt
from transfers
where payment_id is not null
group by participant, paid_on, amount
having count(*) > 1 and bool_or(payment_id in (select loose.payment_id from loose_cash as loose))
union all
select concat('Not counted, being dated after ', as_at, ': ', count(*), ' of the payments.') as doubt
from payments
cross join asked
where paid_on > as_at
group by as_at
