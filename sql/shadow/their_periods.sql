-- One row per period of each place, day and charge type that has a doubted line. Rows that repeat exactly count once.
with parts as (
    select * from placed_parts
    semi join doubted_lines using (operating_day, stage, place, charge_type)
),

distinct_rows as (
    select
        line_key,
        own_hour,
        interval_end,
        parts.their_location,
        parts.their_charge,
        file,
        their_sign * statement_rows.amount as amount,
        coalesce(metered, quantity) as quantity,
        price,
        count(*) as copies,
        list(line) as lines
    from statement_rows
    inner join parts
        on
            statement_rows.source_id = parts.source_id and statement_rows.operating_day = parts.operating_day
            and statement_rows.their_stage = parts.their_stage and statement_rows.their_location = parts.their_location
            and statement_rows.their_charge = parts.their_charge
            and statement_rows.hour_end is not distinct from own_hour
    inner join bill_sources on parts.source_id = bill_sources.source_id
    cross join asked
    group by all
)

select
    line_key,
    coalesce(interval_end, own_hour) as period_end,
    interval_end is not null as is_interval,
    sum(amount) as their_amount,
    sum((copies - 1) * amount) as repeated_amount,
    sum(quantity)::decimal(14, 4) as their_quantity,
    if(min(price) = max(price), min(price), null) as their_price,
    min(file) as file,
    flatten(list(lines)) as lines
from distinct_rows
group by all
