-- One row per participant with details on the date: its bank account, and the event of a change that nobody confirmed.
-- A change is from the account that was last paid. With approvals on, or after a payout from before store format 4,
-- it is otherwise from the first that the log has. Accounts 2.
with accounts_given as (
    select
        *,
        concat_ws(' | ', remittance, routing_number, account_number) as account
    from received_details
),

latest as (
    select * from accounts_given
    qualify precedence = max(precedence) over (partition by participant, effective_from)
),

in_force as (
    select latest.* from latest
    cross join asked
    where not deleted and coalesce(effective_from <= as_at, true)
    qualify row_number() over (partition by participant order by effective_from desc nulls last) = 1
),

last_paid as (
    select
        participant,
        arg_max(account, event) as paid_account
    from run_lines
    where debit_invoice is null
    group by participant
),

paid_before as (
    select distinct
        participant,
        true as was_paid
    from bank_rows
    where made_by in ('payout', 'sent')
),

known as (
    select
        participant,
        arg_min(account, (precedence, coalesce(effective_from, date '0001-01-01'))) as first_account,
        list(account) filter (where is_approved) as confirmed_accounts
    from accounts_given
    left join ingests using (event)
    where not deleted
    group by participant
)

select
    participant,
    legal_name,
    remittance,
    routing_number,
    account_number,
    account,
    coalesce(paid_account, if(needs_approval or was_paid, first_account, account)) as trusted_account,
    if(account = trusted_account or coalesce(list_contains(confirmed_accounts, account), false), null, event)
        as changed_in
from in_force
cross join asked
inner join known using (participant)
left join last_paid using (participant)
left join paid_before using (participant)
