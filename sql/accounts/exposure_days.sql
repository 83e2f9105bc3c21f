-- One row for each of the last 365 published days up to the date.
select
    operating_day,
    row_number() over (order by operating_day desc) as age
from published_days
cross join asked
where operating_day <= as_at
qualify age <= 365
