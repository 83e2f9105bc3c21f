-- One row per compared statement that changes a day's total, where the day is invoiced and that change is not yet.
with totals as (
    select
        operating_day,
        stage,
        is_compared,
        sum(amount) as stated_amount,
        sum(amount) - lag(sum(amount)) over (partition by operating_day order by step) as change
    from their_parts
    inner join their_statements using (operating_day, stage)
    group by operating_day, stage, step, is_compared
),

invoiced as (
    select
        operating_day,
        list(stage) as billed_stages,
        sum(invoiced_amount) as invoiced_amount
    from invoiced_lines
    group by all
)

select
    operating_day,
    stage,
    change
from totals
inner join invoiced using (operating_day)
where is_compared and change <> 0 and not list_contains(billed_stages, stage) and invoiced_amount <> stated_amount
