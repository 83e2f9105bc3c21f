-- One row: how many cents the month's lines are from 0.00.
select
    (abs(coalesce(sum(amount::decimal(18, 2)), 0)) * 100)::bigint as measure,
    concat('the lines of the month add up to ', sum(amount), '; expected 0.00') as detail
from charges
