-- One row per line on which an operator's statement and ours differ. A line that it has twice counts twice.
with stated as (
    select
        location,
        hour_end,
        charge_type,
        sum(amount)::decimal(18, 2) as their_amount,
        string_agg(line::text, ', ' order by line) as file_lines
    from their_lines
    group by all
)

select
    (hour_end - interval '1 second')::date as operating_day,
    location,
    hour_end,
    charge_type,
    case
        when their_amount is null then 'missing'
        when our_lines.amount is null then 'extra'
        else 'differs'
    end as finding,
    their_amount,
    our_lines.amount as our_amount,
    coalesce(their_amount, 0) - coalesce(our_amount, 0) as difference,
    file_lines
from stated
full join our_lines using (location, hour_end, charge_type)
