-- One row per payment and invoice that it went to. Accounts 1.
-- `queue` has what is waiting after each step. It starts anew wherever an account is clear, so most walks are short.
with recursive queue as (
    select
        step,
        step as entered,
        invoice_number,
        place,
        0::decimal(18, 2) as taken,
        size::decimal(18, 2) as rest
    from account_steps
    where starts_clear
    union all
    (
        with met as (
            select
                queue.*,
                coming
            from queue
            inner join account_steps as coming on queue.step + 1 = coming.step and not coming.starts_clear
        )

        select
            coming.step,
            entered,
            invoice_number,
            place,
            least(rest, positive_part(coming.moved + rest - sum(rest) over in_turn)) as now_taken,
            rest - now_taken as rest
        from met
        where rest > 0
        window
            in_turn as (
                partition by step order by coalesce(invoice_number = coming.named_invoice, false) desc, place asc
            )
        union all
        select
            coming.step,
            coming.step as entered,
            coming.invoice_number,
            coming.place,
            0 as taken,
            coming.size - coming.moved as rest
        from met
        where entered = step
    )
)

select
    coalesce(later.transfer, earlier.transfer) as transfer,
    coalesce(later.invoice_number, earlier.invoice_number) as invoice_number,
    later.step_date as applied_on,
    (later.side * taken)::decimal(18, 2) as applied
from queue
inner join account_steps as later on queue.step = later.step
inner join account_steps as earlier on queue.entered = earlier.step
where taken > 0
union all
select
    transfer,
    invoice_number,
    invoice_date as applied_on,
    (sign(amount) * kept)::decimal(18, 2) as applied
from early_payments
inner join transfers using (transfer)
cross join asked
where invoice_date <= as_at and kept > 0
