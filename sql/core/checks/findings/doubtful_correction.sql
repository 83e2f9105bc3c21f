-- A correction that no version has read brings back an earlier value, comes in a file that is named for another day,
-- or changes a meter or a price grossly with nothing to bear it out: five times in an hour, or twice in a quarter of
-- the day. Replacing a value that a run found suspect is what was asked for, and is no finding.
with hours as (
    select
        feed,
        subject,
        hour,
        day_hours,
        value as hour_value,
        median(value) over (partition by feed, subject) as middle
    from todays_values
    semi join row_revisions using (feed, subject)
),

markets as (
    select distinct
        feed,
        hour,
        market_price
    from price_hours
    where nodes >= 3
),

revised as (
    select
        row_revisions.*,
        role,
        misdated_as,
        abs(value - earlier_value)::double as change,
        greatest(abs(value), abs(earlier_value)) as larger,
        change * case when role like '%price' then minutes / line_minutes when is_power then minutes / 60 else 1 end
            as gap
    from row_revisions
    inner join feed_roles using (feed)
    cross join validation_terms
    left join misdated_files using (source_id)
    where not exists (
        select 1 from earlier_findings as found
        semi join settled_day using (operating_day)
        where
            found.feed = row_revisions.feed and found.subject in (row_revisions.subject, row_revisions.feed)
            and list_contains(found.hours_affected, row_revisions.hour)
            and found.as_of >= row_revisions.earlier_event and found.as_of < row_revisions.event
    )
),

judged as (
    select
        revised.*,
        day_hours,
        earlier_value <> 0 and case role
            when 'meter'
                then
                    not is_near(hour_value, positioned) and not is_near(hour_value, telemetered)
                    and not coalesce(hour_value between bottom and top, false)
            when 'price'
                then not is_near(hour_value, market_price) and 2 * abs(value - middle) >= abs(earlier_value - middle)
        end as is_unsupported,
        is_unsupported and change >= greatest(0.8 * larger, if(role = 'price', 100, 0)) as is_fivefold,
        is_unsupported and change >= 0.45 * larger as is_twofold
    from revised
    left join hours using (feed, subject, hour)
    left join markets using (feed, hour)
    left join witnessed_hours using (subject, hour)
    left join usual_values on revised.subject = usual_values.subject and series = 'meter'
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
