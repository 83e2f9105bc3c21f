-- One row per rate that bears interest and is probably mistyped, or older than the quarter that it is used in.
with used as (
    select
        interest_rates.*,
        interest_runs.invoice_number,
        date_trunc('quarter', first_day)::date as quarter_start
    from interest_runs
    asof join interest_rates on first_day >= effective_from
)

select
    invoice_number,
    concat('The rate of ', effective_from, ' is ', annual_percent, '% a year. A rate of 7.5% is written 7.5.') as doubt
from used
where annual_percent > 30 or (annual_percent > 0 and annual_percent < 0.5)
union all
select
    invoice_number,
    concat('The rate of ', effective_from, ' is used in later quarters, which have none of their own.') as doubt
from used
where effective_from < quarter_start
