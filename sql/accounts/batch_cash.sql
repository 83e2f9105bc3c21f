-- One row per batch: the cash that it has in hand for its creditors. Accounts 2.
-- Where a batch's credits exceed its debits, the operator's own account owes the rest, and counts as having paid.
with set_off as (
    select
        batch,
        sum(positive_part(applied)) as off_debits,
        sum(positive_part(-applied)) as off_credits
    from applications
    inner join transfers using (transfer)
    inner join issued using (invoice_number)
    where set_off is not null
    group by all
),

collected as (
    select
        batch,
        min(invoice_number) as first_invoice,
        positive_part(-sum(total)) as from_operator,
        sum(paid) + from_operator as net,
        sum(positive_part(-open)) as owed,
        coalesce(any_value(off_debits), 0) as debits_set_off,
        coalesce(any_value(off_credits), 0) as credits_set_off
    from invoice_balances
    left join set_off using (batch)
    where cancelled_with is null
    group by all
),

-- A set-off moves a claim from one batch to another, and brings no cash. So until the batch of the credit has collected
-- that much, it is held back from the batches of the debits, the latest first.
uncollected as (
    select
        sum(least(credits_set_off, positive_part(-net)))
        + positive_part(sum(debits_set_off - credits_set_off)) as to_hold_back
    from collected
)

select
    batch,
    first_invoice,
    from_operator,
    positive_part(-net - credits_set_off)::decimal(18, 2) as overpaid,
    if(debits_set_off > 0, positive_part(net), 0) as holdable,
    least(holdable, positive_part(to_hold_back + holdable - sum(holdable) over (order by batch desc))) as held_back,
    least(owed, positive_part(net) - held_back)::decimal(18, 2) as in_hand
from collected
cross join uncollected
