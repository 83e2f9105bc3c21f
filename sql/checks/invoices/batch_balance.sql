-- One row for the batch and one per version in it: how many cents its lines are from 0.00.
select
    (abs(sum(amount)) * 100)::bigint as measure,
    concat(
        coalesce(operating_day || ' version ' || version, 'the batch'), ' adds up to ', sum(amount), '; expected 0.00'
    ) as detail
from invoice_lines
group by grouping sets ((), (operating_day, version))
having count(*) > 0
