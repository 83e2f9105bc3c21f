-- One row per resource and day, in either market: how far it strayed, and what it was charged.
with strayed as (
    select
        operating_day,
        location,
        count(*) filter (where counted_mw <> 0) as counted_intervals,
        count(*) filter (
            where exemption is not null and (telemetry_mw > high_mw or telemetry_mw < low_mw)
        ) as excused_intervals,
        r3(sum(abs(counted_mw))::decimal(18, 7), 12) as counted_mwh
    from output_against_band
    group by all
),

charged as (
    select
        operating_day,
        location,
        sum(amount)::decimal(18, 2) as amount
    from charges
    -- Both markets may have a charge type of one name, which a plain join would count twice.
    semi join charge_types on charges.charge_type = charge_types.charge_type and is_for_deviation
    group by all
)

select
    operating_day,
    participant,
    strayed.* exclude (operating_day),
    coalesce(amount, 0) as deviation_amount
from strayed
inner join registered_locations using (operating_day, location)
left join charged using (operating_day, location)
