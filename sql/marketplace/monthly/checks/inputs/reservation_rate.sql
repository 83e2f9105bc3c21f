-- One row per reservation and kind of fault in its rates: one that it needs is missing, or its own is too high.
with faults as (
    select
        reservation_id,
        day,
        case
            when posted_rate is null then format('the zone {} has no {} {} rate', zone, firmness, increment)
            when increment = 'hourly' and daily_cap_rate is null
                then format('the zone {} has no {} daily rate for the cap', zone, firmness)
            when is_capped and weekly_rate is null
                then format('the zone {} has no {} weekly rate for the cap', zone, firmness)
            when agreed_rate > posted_rate
                then concat('its agreed rate of ', agreed_rate, ' is above the posted ', posted_rate)
        end as fault
    from reservation_days
)

select
    reservation_id as location,
    count(*) as measure,
    concat(fault, ' on ', min(day)) as detail
from faults
where fault is not null
group by reservation_id, fault
