-- One row per participant: how many cents its statement is from the sum of its lines.
with sums as (
    select
        participant,
        sum(amount) as line_total
    from charges
    group by all
)

select
    (abs(coalesce(total, 0) - coalesce(line_total, 0)) * 100)::bigint as measure,
    concat(participant, ': statement ', coalesce(total, 0), ', lines ', coalesce(line_total, 0)) as detail
from statement_totals
full join sums using (participant)
