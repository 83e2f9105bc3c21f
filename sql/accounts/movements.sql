-- One row per movement at the bank: what it is. Accounts 1.
-- `rest` is the part that counts for the participant and has not come back, and `in_suspense` what nothing explains.
-- `account` is the side that it moves: what the participant owes, or is owed.
with plain as (
    select
        plain_rows.* exclude (rest, cause),
        case
            when meaning = 'operator' then meaning
            when cause is not null then 'unmatched'
            else coalesce(debits.kind, 'receipt')
        end as kind,
        debits.returned_id as returns,
        if(debits.kind = 'return' or came_back.payment_id is not null, 0, plain_rows.rest) as rest,
        coalesce(cause, 'it is more than the participant is owed, and is no refund or return') as cause
    from plain_rows
    left join debits using (payment_id)
    left join debits as came_back on plain_rows.payment_id = came_back.returned_id
),

with_accounts as (
    select
        * exclude (rest, cause),
        case when kind = 'payment' then 'is owed' when kind in ('operator', 'unmatched') then kind else 'owes' end
            as account,
        if(kind in ('operator', 'unmatched'), 0, rest) as rest,
        if(kind = 'unmatched', rest, 0) as in_suspense,
        if(kind = 'unmatched', cause, null) as cause
    from plain
),

coming_back as (
    select
        named_returns.payment_id,
        string_agg(returned_id, ', ' order by returned_id) as returns,
        min(named_returns.participant) as its_participant,
        min(coalesce(account, 'is owed')) as account,
        sum(returned) as returned
    from named_returns
    left join with_accounts on returned_id = with_accounts.payment_id
    group by named_returns.payment_id
)

select * from with_accounts
union all by name
select
    counted_rows.* replace (coalesce(its_participant, participant) as participant),
    'return' as kind,
    returns,
    account,
    0 as rest,
    if(meaning = 'operator', 0, amount - returned) as in_suspense,
    if(meaning = 'operator', amount - returned, 0) as to_operator,
    if(in_suspense <> 0, concat('it is more than ', returns, ', which it returns'), null) as cause
from counted_rows
inner join coming_back using (payment_id)
union all by name
select
    counted_rows.*,
    'confirmation' as kind,
    'outstanding' as account,
    0 as rest,
    0 as in_suspense
from counted_rows
semi join confirmations using (payment_id)
