-- One row per participant and month: its latest lines, over the days settled so far.
select
    date_trunc('month', operating_day)::date as month,
    participant,
    max(operating_day) as last_day,
    count(distinct operating_day) as days_settled,
    sum(positive_part(amount))::decimal(18, 2) as charged,
    sum(-positive_part(-amount))::decimal(18, 2) as credited,
    sum(amount)::decimal(18, 2) as total
from charges
group by all
