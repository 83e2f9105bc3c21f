-- One row per participant and day or month being billed: the cents between all its invoices and its latest statement.
with every_line as (
    select * from invoice_lines
    where operating_day is not null
    union all by name
    select * from earlier_invoice_lines as earlier
    semi join unbilled_versions as unbilled
        on earlier.operating_day = unbilled.operating_day and earlier.month is not distinct from unbilled.month
),

billed as (
    select
        participant,
        coalesce(strftime(month, '%Y-%m'), operating_day::text) as period,
        sum(amount) as billed_total
    from every_line
    group by all
),

stated as (
    select
        participant,
        coalesce(strftime(month, '%Y-%m'), operating_day::text) as period,
        total
    from latest_statement_totals
)

select
    (abs(coalesce(billed_total, 0) - coalesce(total, 0)) * 100)::bigint as measure,
    concat(
        participant, ' for ', period, ': billed to date ', coalesce(billed_total, 0),
        ', latest statement ', coalesce(total, 0)
    ) as detail
from billed
full join stated using (participant, period)
