-- A correction that no version has read brings back an earlier value, comes in a file that is named for another day,
-- or changes a meter or a price grossly with nothing to bear it out: five times in an hour, or twice in a quarter of
-- the day. Replacing a value that a run found suspect is what was asked for, and is no finding.
with middles as (
    select
        feed,
        subject,
        median(value) as middle
    from todays_values
    semi join row_revisions using (feed, subject)
    group by all
),

judged as (
    select
        revised.*,
        role,
        misdated_as,
        day_hours,
        abs(revised.value - earlier_value)::double as change,
        change * case when role like '%price' then minutes / line_minutes when is_power then minutes / 60 else 1 end
            as gap,
        coalesce(role in ('meter', 'price') and earlier_value <> 0 and not (
            is_near(own.value, positioned) or is_near(own.value, telemetered) or (role = 'price' and (
                is_near(own.value, price_hours.market_price) and nodes >= 3
                or abs(revised.value - middle) < abs(earlier_value - middle) / 2
            ))
            or coalesce(own.value between bottom and top and role = 'meter', false)
        ), false) as is_unsupported,
        is_unsupported and change >= if(role = 'price', 100, 0)
        and change >= 0.8 * greatest(abs(revised.value), abs(earlier_value)) as is_fivefold,
        is_unsupported and change >= 0.45 * greatest(abs(revised.value), abs(earlier_value)) as is_twofold
    from row_revisions as revised
    inner join feed_roles using (feed)
    cross join validation_terms
    left join misdated_files using (source_id)
    left join (select feed, subject, hour, value, day_hours from todays_values) as own using (feed, subject, hour)
    left join (select feed, subject, hour, market_price, nodes from price_hours) as price_hours
        using (feed, subject, hour)
    left join witnessed_hours using (subject, hour)
    left join middles using (feed, subject)
    left join usual_values on revised.subject = usual_values.subject and series = 'meter'
    where not exists (
        select 1 from earlier_findings as found
        semi join settled_day using (operating_day)
        where
            found.feed = revised.feed and found.subject in (revised.subject, revised.feed)
            and list_contains(found.hours_affected, revised.hour)
            and found.as_of >= revised.earlier_event and found.as_of < revised.event
    )
),

doubtful as (
    select * from judged
    qualify
        is_returned or misdated_as is not null or is_fivefold or (
            is_twofold
            and 4 * count(distinct hour) filter (where is_twofold) over (partition by feed, subject) >= day_hours
        )
)

select
    feed,
    subject,
    hour,
    first(value::double order by change desc, line asc) as value,
    first(earlier_value::double order by change desc, line asc) as expected,
    first(concat('in ', earlier_file, ', which it replaces', case
        when is_returned then ' with the value from before that correction'
        when misdated_as is not null then ', though its own file is named for ' || misdated_as
    end) order by change desc, line asc) as witness,
    true as is_gross,
    sum(gap) as gap,
    sum(content)::text as identity,
    first(source_id order by change desc, line asc) as source_id,
    first(line order by change desc, line asc) as line
from doubtful
group by feed, subject, hour
