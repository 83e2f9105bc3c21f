-- A payment run's next lines, after the `planned` ones: each batch's cash, shared by what is open. Accounts 2.
-- A share that falls to a participant with overdue invoices is withheld for those, which a `debit_invoice` marks.
-- That puts cash in hand for their batches, so rounds follow until one withholds nothing.
with moved as (
    select
        unnest([invoice_number, debit_invoice]) as invoice_number,
        unnest([amount, -amount]) as applied
    from planned
),

still_open as (
    select
        invoice_number,
        batch,
        participant,
        due_date,
        days_overdue,
        coalesce(sum(applied), 0) as planned_so_far,
        open - planned_so_far as left_open
    from invoice_balances
    left join moved using (invoice_number)
    where open <> 0
    group by invoice_number, batch, participant, due_date, days_overdue, open
),

shares as (
    select
        batch as pool,
        -least(sum(positive_part(-left_open)) over own, positive_part(available + sum(planned_so_far) over own))
            as pool_amount,
        invoice_number as location,
        null as hour_end,
        -left_open as weight
    from still_open
    inner join batch_cash using (batch)
    window own as (partition by batch)
),

credits as (
    select
        invoice_number,
        participant,
        -amount as share,
        sum(-amount) over (partition by participant order by due_date, invoice_number) as up_to
    from allocate('shares')
    inner join still_open on location = invoice_number
    where amount <> 0
),

overdue as (
    select
        invoice_number as debit_invoice,
        participant,
        left_open,
        sum(left_open) over (partition by participant order by due_date, invoice_number) as owed_up_to
    from still_open
    where left_open > 0 and days_overdue > 0
),

withheld as (
    select
        invoice_number,
        participant,
        debit_invoice,
        least(up_to, owed_up_to) - greatest(up_to - share, owed_up_to - left_open) as size
    from credits
    inner join overdue using (participant)
    where size > 0
),

lines as (
    select * from withheld
    union all by name
    select
        invoice_number,
        credits.participant,
        share - coalesce(sum(size), 0) as size
    from credits
    left join withheld using (invoice_number)
    group by invoice_number, credits.participant, share
)

select
    invoice_number,
    participant,
    debit_invoice,
    (-size)::decimal(18, 2) as amount
from lines
where size > 0
