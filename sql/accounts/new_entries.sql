-- The journal's rows for what has changed in the cash since the `posted_entries`. Those never change, so an entry
-- that differs is reversed whole and then made anew. A change to a closed month is booked on the first open day.
with so_far as (
    select * from kept_entries
    union all by name
    select * from posted_entries
),

standing as (
    select
        entry,
        entry_date,
        invoice_number,
        participant,
        payment_id,
        ledger,
        sum(debited)::decimal(18, 2) as debited
    from so_far
    group by all
    having sum(debited) <> 0
),

both_states as (
    select
        *,
        true as is_reversal
    from standing
    union all by name
    select
        *,
        false as is_reversal
    from cash_entries
),

compared as (
    select
        *,
        count(*) over (partition by entry, entry_date, invoice_number, participant, payment_id, ledger, debited) = 1
            as differs
    from both_states
)

select
    * exclude (differs) replace (if(is_reversal, -debited, debited) as debited),
    greatest(entry_date, (select last_day(max(month)) + 1 from closes)) as booked_on
from compared
qualify bool_or(differs) over (partition by entry, coalesce(payment_id, concat(participant, ' ', entry_date)))
