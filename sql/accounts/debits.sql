-- One row per plain negative bank row: what it is, by the first rule that fits. Accounts 1.
with recursive walk as (
    select
        participant,
        0::bigint as turn,
        null::text as payment_id,
        []::text[] as free_receipts,
        null::text as kind,
        0::decimal(18, 2) as paid_by_hand,
        0::decimal(18, 2) as given_back,
        []::text[] as returned_ids
    from debit_steps
    where turn = 1
    union all
    select
        walk.participant,
        coming.turn,
        coming.payment_id,
        list_filter(receipt_ids, lambda id: not list_contains(returned_ids, id)) as its_receipts,
        case
            when meaning is not null then meaning
            when size = 0 or (may_pay and size <= credited - paid_by_hand) then 'payment'
            when may_give_back and size <= -debited - given_back then 'refund'
            when may_give_back and len(its_receipts) = 1 then 'return'
            else 'unmatched'
        end as its_kind,
        paid_by_hand + if(its_kind = 'payment', size, 0) as now_paid,
        given_back + if(its_kind in ('refund', 'return'), size, 0) as now_given_back,
        if(its_kind = 'return', returned_ids || its_receipts, returned_ids) as now_returned
    from walk
    inner join debit_steps as coming on walk.participant = coming.participant and walk.turn + 1 = coming.turn
)

select
    payment_id,
    kind,
    if(kind = 'return', free_receipts[1], null) as returned_id
from walk
where turn > 0
