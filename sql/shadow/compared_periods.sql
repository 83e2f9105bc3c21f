-- One row per period of a doubted line, as finely as their statement gives it, with both sides' determinants.
with shapes as (
    select distinct
        operating_day,
        stage,
        charge_type,
        is_interval
    from their_periods
    inner join weighed_lines using (line_key)
    where period_end is not null
),

ours as (
    select our_periods.* from our_periods
    inner join doubted_lines using (line_key)
    semi join shapes using (operating_day, stage, charge_type, is_interval)
    qualify is_interval = max(is_interval) over (partition by line_key)
),

paired as (
    select * from their_periods
    full join ours using (line_key, period_end, is_interval)
),

compared as (
    select
        paired.*,
        charge_type,
        is_meter,
        if(is_energy, per_hour, 1) as scale,
        (quantity_sign * scale * their_quantity)::decimal(14, 3) as their_mw,
        if(is_meter is false, billed_mw, coalesce(meter_mw, billed_mw)) as our_mw,
        if(abs(their_mw - our_mw) > 0.0006 * scale, their_mw - our_mw, 0) as more_mw,
        if(is_meter, direction, 1) * more_mw as more_billed_mw,
        if(abs(their_price - our_price) > 0.005, their_price - our_price, 0) as more_price
    from paired
    inner join doubted_lines using (line_key)
    left join quantity_readings using (charge_type, direction)
)

select
    *,
    coalesce(r2(times(more_billed_mw, coalesce(our_price, their_price)), per_hour), 0) as quantity_worth,
    coalesce(r2(times(billed_mw + more_billed_mw, more_price), per_hour), 0) as price_worth
from compared
