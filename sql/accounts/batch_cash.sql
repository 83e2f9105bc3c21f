-- One row per batch: the cash that it has in hand for its creditors. Accounts 2.
-- Where a batch's credits exceed its debits, the operator's own account owes the rest, and counts as having paid.
with settled as (
    select
        batch,
        -- A default and its cover bring no cash, and take none.
        sum(applied) filter (where how not in ('default', 'default cover')) as collected,
        sum(positive_part(applied)) filter (where how = 'set-off') as debits_set_off,
        sum(positive_part(-applied)) filter (where how = 'set-off') as credits_set_off
    from settlements
    inner join issued using (invoice_number)
    group by all
),

made_good as (
    select
        issued.batch,
        -sum(amount) as made_good
    from billed_other_lines as lines
    inner join issued on cites_invoice = issued.invoice_number
    where charge_type = 'default_cover' and lines.participant is null
    group by all
),

batches_now as (
    select
        batch,
        min(invoice_number) as first_invoice,
        positive_part(-sum(total)) as from_operator,
        coalesce(any_value(collected), 0) + coalesce(any_value(made_good), 0) + from_operator as net,
        sum(positive_part(-open)) as owed,
        coalesce(any_value(debits_set_off), 0) as off_debits,
        coalesce(any_value(credits_set_off), 0) as off_credits
    from invoice_balances
    left join settled using (batch)
    left join made_good using (batch)
    where cancelled_with is null
    group by all
),

-- A set-off moves a claim from one batch to another, and brings no cash. So until the batch of the credit has collected
-- that much, it is held back from the batches of the debits, the latest first.
uncollected as (
    select
        sum(least(off_credits, positive_part(-net))) + positive_part(sum(off_debits - off_credits)) as to_hold_back,
        (select coalesce(sum(positive_part(-in_suspense)), 0) from movements) as to_keep_back
    from batches_now
),

held as (
    select
        *,
        if(off_debits > 0, positive_part(net), 0) as holdable,
        least(holdable, positive_part(to_hold_back + holdable - sum(holdable) over (order by batch desc))) as held_back,
        least(owed, positive_part(net) - held_back) as payable
    from batches_now
    cross join uncollected
)

select
    batch,
    first_invoice,
    from_operator,
    owed,
    positive_part(-net - off_credits)::decimal(18, 2) as overpaid,
    held_back::decimal(18, 2) as held_back,
    -- Money that left the bank for no known reason may be a receipt that came back.
    least(payable, positive_part(to_keep_back + payable - sum(payable) over (order by batch desc)))::decimal(18, 2)
        as kept_back,
    (payable - kept_back)::decimal(18, 2) as in_hand,
    (in_hand + least(net, 0))::decimal(18, 2) as available
from held
