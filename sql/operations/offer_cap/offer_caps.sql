-- One row per resource that some flowgate caps: its hours of constraint, and its cap. Attachment AF 3.2.4.
-- With no hours it has no cap.
with year_before as (
    select
        operating_day::timestamptz as end_time,
        (operating_day - dayofyear(make_date(year(operating_day), 12, 31))::integer)::timestamptz as start_time
    from settled_day
),

bound as (
    select
        location,
        count(distinct hour_end) as hours_bound
    from capped_resources
    inner join binding_flowgates using (flowgate)
    inner join year_before on hour_end > start_time and hour_end <= end_time
    group by location
),

ages as (
    select
        location,
        bool_or(established + to_months(tariff.offer_cap.new_flowgate_months) > operating_day) as has_new_flowgate
    from capped_resources
    left join flowgate_dates using (flowgate)
    cross join settled_day
    cross join tariff
    group by location
)

select
    location,
    gas_index + delivery_adder as gas_price,
    greatest(coalesce(hours_bound, 0), if(has_new_flowgate, tariff.offer_cap.new_flowgate_hours, 0))::integer as hours,
    if(hours = 0, null, r4(
        times(tariff.offer_cap.fixed_cost, 1000)
        + times(tariff.offer_cap.variable_cost + times(tariff.offer_cap.heat_rate, gas_price), hours),
        hours
    )) as cap
from ages
left join bound using (location)
left join gas_prices using (location)
cross join tariff
