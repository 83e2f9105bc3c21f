-- One row per day and place: its profit.
select
    operating_day,
    location,
    sum(stated + accrued + estimated + coalesce(fuel, 0))::decimal(18, 2) as profit
from profit_lines
group by all
