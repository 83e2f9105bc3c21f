-- One row per charge type and direction: what their quantities are, as shown by the rows themselves.
-- A quantity may be the meter or what is billed, in MW or in MWh, and of either sign. A reading fits a row if it gives
-- our quantity or their amount. One that fits under half of the rows is not taken.
with readings as (
    select
        unnest([true, false]) as is_meter,
        numbers.n % 2 = 0 as is_energy,
        if(numbers.n < 2, 1, -1) as quantity_sign
    from range(4) as numbers (n)
),

tried as (
    select
        charge_type,
        direction,
        readings.*,
        if(is_energy, per_hour, 1) as scale,
        quantity_sign * scale * their_quantity as their_mw,
        if(is_meter, direction * (their_mw - position_mw), their_mw) as their_billed_mw,
        abs(their_mw - if(is_meter, meter_mw, billed_mw)) <= 0.006 * scale
        or abs(times(their_billed_mw, coalesce(their_price, our_price)) - per_hour * their_periods.their_amount)
        <= 0.01 * per_hour + 0.001 * scale * abs(our_price) as fits
    from their_periods
    inner join our_periods using (line_key, period_end, is_interval)
    inner join weighed_lines using (line_key)
    cross join readings
    where their_quantity is not null
)

select
    charge_type,
    direction,
    is_meter,
    is_energy,
    quantity_sign
from tried
group by charge_type, direction, is_meter, is_energy, quantity_sign
having 2 * count(*) filter (fits) >= count(*)
qualify row_number() over (
    partition by charge_type, direction
    order by count(*) filter (fits) desc, is_meter desc, is_energy asc, quantity_sign desc
) = 1
