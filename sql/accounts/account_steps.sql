-- One row per invoice and payment, numbered in order within each participant and sign. Accounts 1.
-- `moved` is what a step settles at once. The rest of it waits, in order of `place`, for steps of the other kind.
with kept_by_invoice as (
    select
        invoice_number,
        sum(kept) as kept
    from early_payments
    group by all
),

steps as (
    select
        participant,
        sign(total) as side,
        invoice_date as step_date,
        invoice_number,
        null as transfer,
        null as named_invoice,
        row_number() over (order by due_date, invoice_number) as place,
        abs(total) - coalesce(kept, 0) as size
    from invoices_left
    cross join asked
    left join kept_by_invoice using (invoice_number)
    where invoice_date <= as_at
    union all
    select
        participant,
        sign(amount) as side,
        paid_on as step_date,
        null as invoice_number,
        transfer,
        invoice as named_invoice,
        transfer as place,
        abs(amount) - coalesce(kept, 0) as size
    from transfers
    left join early_payments using (transfer)
),

balances as (
    select
        *,
        if(transfer is null, 1, -1) as direction,
        row_number() over (order by participant, side, step_date, transfer nulls first, place) as step,
        sum(direction * size) over (
            partition by participant, side order by step_date, transfer nulls first, place rows unbounded preceding
        ) - direction * size as owed_before
    from steps
    where size > 0
)

select
    * exclude (direction, owed_before),
    owed_before = 0 as starts_clear,
    least(size, positive_part(-direction * owed_before))::decimal(18, 2) as moved
from balances
-- Steps after the last that settles anything need no walking.
qualify step <= max(step) filter (moved > 0) over (partition by participant, side)
