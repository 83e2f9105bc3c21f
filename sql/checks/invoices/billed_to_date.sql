-- One row per participant and day being billed: the cents between all its invoices and its latest statement.
with every_line as (
    select * from invoice_lines
    where operating_day is not null
    union all by name
    select * from earlier_invoice_lines
    semi join unbilled_versions using (operating_day)
),

billed as (
    select
        participant,
        operating_day,
        sum(amount) as billed_total
    from every_line
    group by all
)

select
    (abs(coalesce(billed_total, 0) - coalesce(total, 0)) * 100)::bigint as measure,
    concat(
        participant, ' on ', operating_day, ': billed to date ', coalesce(billed_total, 0),
        ', latest statement ', coalesce(total, 0)
    ) as detail
from billed
full join latest_statement_totals using (participant, operating_day)
