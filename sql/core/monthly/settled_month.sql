-- One row: the first and the last day of the month.
select
    date_trunc('month', operating_day)::date as first_day,
    operating_day as last_day
from settled_day
