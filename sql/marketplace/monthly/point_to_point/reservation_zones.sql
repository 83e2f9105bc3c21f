-- One row per reservation: the zone whose rates apply. For an area, that is the connected zone with the lowest rate on
-- the day that the reservation starts. Schedules 7 and 8.
with starts as (
    select
        reservation_id,
        firmness,
        increment,
        delivery,
        start_time::date as start_day
    from reservations
    qualify row_number() over (partition by reservation_id order by start_time) = 1
),

candidates as (
    select
        starts.*,
        coalesce(interconnections.zone, delivery) as zone
    from starts
    left join interconnections on delivery = area and coalesce(effective_from <= start_day, true)
)

select
    reservation_id,
    candidates.zone
from candidates
asof left join transmission_rates as rates
    on
        candidates.zone = rates.zone and candidates.firmness = rates.firmness
        and candidates.increment = rates.increment and start_day >= rates.effective_from
qualify row_number() over (partition by reservation_id order by rate asc nulls last, candidates.zone asc) = 1
