-- One row per subject, witness and hour: all that the store says of the subject's day. The console draws it.
with hours as (
    select distinct hour from todays_values
)

select
    subject,
    feed as witness,
    hour,
    value
from todays_values
union all
select
    subject,
    concat('usual ', series) as witness,
    hour,
    median(coalesce(by_hour[hour], mean)::double) as value
from usual_days
cross join hours
group by subject, series, hour
union all
select
    subject,
    concat(feed, ' at other nodes') as witness,
    hour,
    market_price as value
from price_hours
where nodes > 1
union all
select distinct
    subject,
    'most that its plans allow' as witness,
    hour,
    max_mwh as value
from todays_values
inner join location_limits using (subject)
where max_mwh is not null
