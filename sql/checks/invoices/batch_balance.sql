-- One row for the batch and one per day in it: how many cents its lines are from 0.00.
-- A day's versions count together, so one that did not balance is billed with the version that corrects it.
select
    (abs(sum(amount)) * 100)::bigint as measure,
    concat(coalesce(operating_day::text, 'the batch'), ' adds up to ', sum(amount), '; expected 0.00') as detail
from invoice_lines
group by grouping sets ((), (operating_day))
having count(*) > 0
