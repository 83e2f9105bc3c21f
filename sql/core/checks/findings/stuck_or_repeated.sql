-- A meter has one value for a quarter of the day, or has all the values of its last day, and has never done so before.
-- A resource may truly hold one level.
with patterns as (
    select
        feed,
        subject,
        commonest::double as commonest,
        coalesce(never_repeats and profile_hash = last_hash, false) as is_repeated,
        days >= 2 and 4 * most_alike >= hours_given and most_alike >= 2 * usually_alike + 2 as is_stuck,
        last_days[if(is_repeated, 2, 1)] as other_day
    from day_profiles
    inner join usual_values using (subject)
    where series = 'meter' and (is_repeated or is_stuck)
)

select
    feed,
    subject,
    hour,
    value,
    coalesce(telemetered, other_day[hour], usual_mean) as expected,
    concat(
        if(telemetered is null, 'on a recent day', 'from its telemetry'),
        if(is_repeated, ', and the whole day is a copy of its last', ', and it is stuck at that value')
    ) as witness,
    true as is_gross,
    source_id,
    line
from compared_hours
inner join patterns using (feed, subject)
where
    role = 'meter' and not is_estimate and (is_repeated or (kind <> 'resource' and value = commonest))
    and not coalesce(abs(value - telemetered) <= 0.02 * abs(value), false)
    and value is distinct from positioned
