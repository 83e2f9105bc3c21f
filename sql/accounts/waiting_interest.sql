-- One row per quarter whose interest cannot be worked out, since it has no rate of its own.
select
    date_trunc('quarter', first_day)::date as quarter_start,
    list(distinct invoice_number order by invoice_number) as invoice_numbers
from interest_runs
where interest is null
group by quarter_start
