-- A location's meter is as usual, and for a quarter of the day its schedules or awards are far from it, though both
-- are steady and agree on its usual days. One that is as it always was is not wrong because the meter left it.
-- Or a resource runs to its schedule for most of the day with no dispatch.
with off_hours as (
    select compared_hours.* from compared_hours
    left join usual_values as meters on compared_hours.subject = meters.subject and meters.series = 'meter'
    left join day_profiles as today on compared_hours.feed = today.feed and compared_hours.subject = today.subject
    where case role
        when 'position'
            then
                compared_hours.days >= 3 and compared_hours.bottom > 0.3 * compared_hours.top
                and is_near(compared_hours.usual_mean, meters.usual_mean)
                and metered between 0.8 * meters.bottom and 1.25 * meters.top and is_far_from(value, metered)
                and (
                    value not between 0.8 * compared_hours.bottom and 1.25 * compared_hours.top
                    or today.mean not between 0.8 * compared_hours.least_mean and 1.25 * compared_hours.top_mean
                )
        when 'dispatch' then not is_intermittent and abs(value) < 0.1 * metered and is_near(metered, positioned)
    end
)

select
    feed,
    subject,
    hour,
    value,
    metered as expected,
    'from its meter, which it should follow' as witness,
    true as is_gross,
    source_id,
    line
from off_hours
qualify count(*) over (partition by feed, subject) >= if(role = 'position', 0.25, 0.75) * day_hours
