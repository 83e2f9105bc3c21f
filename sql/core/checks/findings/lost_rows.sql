-- A location lacks schedules, awards or reserves in hours that had them on every usual day, or real-time reserves stop
-- a quarter of a day before the day-ahead ones. A unit that is measured as idle needed none. It blocks if the meter
-- shows the energy, if the feed stops for everyone, or if a quarter of the regular rows of four locations or more went.
with feeds as (
    select
        feed,
        role,
        minutes,
        day_hours,
        max(hour) as last_hour
    from todays_values
    where role in ('position', 'reserve')
    group by all
),

regular as (
    select
        feeds.*,
        subject,
        days,
        usual_mean,
        least(abs(bottom), abs(top)) as least_usual,
        unnest(range(1, day_hours + 1)) as hour
    from usual_values
    inner join feeds on series = feed
    semi join location_limits using (subject)
    qualify days = max(days) over (partition by feed) and 24 * fewest_hours >= 22 * day_hours
),

absent as (
    select
        regular.*,
        is_intermittent,
        own.value is null as is_absent,
        coalesce(metered, telemetered) as measured,
        avg(is_absent::integer) over (partition by feed) >= 0.25
        and count(distinct subject) over (partition by feed) >= 4 as is_widespread
    from regular
    left join todays_values as own using (feed, subject, hour)
    left join witnessed_hours using (subject, hour)
)

select
    feed,
    subject,
    hour,
    0 as value,
    usual_mean as expected,
    concat('on average over its last ', counted(days, 'usual day'), ', as it has no row') as witness,
    if(role = 'position' and measured is not null and not is_intermittent, days >= 3, false)
    or ((hour > last_hour or is_widespread) and days >= 2) as is_gross,
    is_gross or (days >= 3 and measured is not null) as is_doubt
from absent
where is_absent and (role = 'reserve' or not coalesce(abs(measured) <= 0.5 * least_usual, false))
union all
select
    cut.feed,
    ahead.subject,
    ahead.hour,
    0 as value,
    ahead.value as expected,
    concat('from ', ahead.feed, ', as the feed has no row at all after period ', last_hour) as witness,
    true as is_gross,
    true as is_doubt
from feeds as cut
inner join todays_values as ahead on cut.role = ahead.role and cut.minutes < ahead.minutes and last_hour < ahead.hour
where cut.role = 'reserve' and ahead.value > 0
qualify 4 * count(distinct ahead.hour) over (partition by cut.feed) >= cut.day_hours
