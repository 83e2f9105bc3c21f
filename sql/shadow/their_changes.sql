-- One row per line that differs between two of their statements of a day: the compared one, and an earlier one.
with distinct_parts as (
    select distinct
        * exclude (hour_end, amount, row_count),
        bool_or(hour_end is null) over (partition by operating_day, name, charge_type) as is_daily
    from their_parts
),

periods as (
    select
        statement_pairs.*,
        name,
        charge_type,
        hour_end,
        interval_end,
        is_daily,
        sum(their_sign * amount) filter (stage = earlier_stage) as earlier_amount,
        sum(their_sign * amount) filter (stage = later_stage) as later_amount,
        min(coalesce(metered, quantity)) filter (stage = earlier_stage) as earlier_quantity,
        min(coalesce(metered, quantity)) filter (stage = later_stage) as later_quantity,
        min(price) filter (stage = earlier_stage) as earlier_price,
        min(price) filter (stage = later_stage) as later_price
    from statement_rows
    inner join distinct_parts using (source_id, operating_day, their_stage, their_location, their_charge)
    inner join statement_pairs using (operating_day)
    cross join asked
    where stage in (earlier_stage, later_stage)
    group by all
),

described as (
    select
        *,
        coalesce(later_amount, 0) - coalesce(earlier_amount, 0) as change,
        clock(coalesce(interval_end, hour_end)) || ' ' || nullif(concat_ws(
            ', ',
            changed('quantity', earlier_quantity, later_quantity),
            changed('price', earlier_price, later_price)
        ), '') as what
    from periods
)

select
    operating_day,
    earlier_stage,
    later_stage,
    nullif(name, '') as location,
    if(is_daily, null, hour_end) as hour_end,
    charge_type,
    sum(earlier_amount)::decimal(18, 2) as earlier_amount,
    sum(later_amount)::decimal(18, 2) as later_amount,
    sum(change)::decimal(18, 2) as difference,
    array_to_string((list(what order by abs(change) desc, interval_end) filter (what is not null))[:3], '; ') as detail
from described
group by all
having sum(change) <> 0
