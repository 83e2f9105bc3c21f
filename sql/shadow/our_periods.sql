-- One row per hour, and per interval where we have those, of each place, day and charge type that has a doubted line.
-- `billed_mw` times `price`, over `per_hour`, is the period's amount.
-- For energy it is `direction` times the meter less the position.
with wanted as (
    select distinct
        run_id,
        stage,
        place,
        charge_type
    from doubted_lines
),

lines as (
    select * from placed_charges
    semi join wanted using (run_id, stage, place, charge_type)
),

-- An hour of 0.00 has no line of ours, but their line for it is still held against our meter.
energy_lines as (
    select distinct
        line_key,
        run_id,
        charge_type,
        coalesce(location, place) as location,
        hour_end as own_hour
    from doubted_lines
    left join places using (operating_day, stage, place)
    where our_amount is null
    union
    select
        line_key,
        run_id,
        charge_type,
        location,
        own_hour
    from lines
),

intervals as (
    select * from energy_lines
    inner join our_energy using (run_id, location, charge_type, own_hour)
),

hours as (
    select
        line_key,
        own_hour as period_end,
        1 as per_hour,
        direction,
        r3(sum(meter_mw), count(*)) as meter_mw,
        r3(sum(position_mw), count(*)) as position_mw,
        r4(sum(price), count(*)) as price,
        null as billed_mw
    from intervals
    group by line_key, location, own_hour, direction
),

periods as (
    select * exclude (run_id, location, charge_type, own_hour) from intervals
    where per_hour > 1
    union all by name
    select * from hours
    union all by name
    select
        line_key,
        own_hour as period_end,
        1 as per_hour,
        if(kind = 'resource', -1, 1) as direction,
        price,
        quantity_mwh as billed_mw,
        amount as line_amount
    from lines
    inner join our_locations using (run_id, location)
    anti join intervals using (line_key)
)

select
    line_key,
    period_end,
    per_hour,
    per_hour > 1 as is_interval,
    min(direction) as direction,
    if(min(direction) = max(direction), sum(meter_mw), null) as meter_mw,
    sum(position_mw) as position_mw,
    sum(coalesce(billed_mw, direction * (meter_mw - position_mw)))::decimal(14, 3) as billed_mw,
    if(min(price) = max(price), min(price), null) as our_price,
    sum(coalesce(line_amount, r2(valued(direction * (meter_mw - position_mw), price), per_hour))) as our_amount
from periods
group by line_key, period_end, per_hour
