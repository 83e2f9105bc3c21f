-- A correction that no version has read brings back an earlier value, comes in a file that is named for another day,
-- or is a gross change from its base with nothing to bear it out: fivefold in an hour, or twofold in a quarter of the
-- day. Replacing a value that a run found suspect is what was asked for.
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

suspected as (
    select
        row_revisions.source_id,
        row_revisions.line,
        row_revisions.hour,
        bool_or(as_of >= earlier_event) as was_earlier_suspect,
        bool_or(as_of >= base_event and (as_of < earlier_event or base_event = earlier_event)) as was_base_suspect
    from row_revisions
    inner join earlier_findings as found
        on
            row_revisions.feed = found.feed and found.subject in (row_revisions.subject, found.feed)
            and list_contains(hours_affected, row_revisions.hour) and as_of < event
    where operating_day = (select settled_day.operating_day from settled_day)
    group by all
),

revised as (
    select
        row_revisions.*,
        role,
        is_returned and was_earlier_suspect is not true as is_undoing,
        if(was_earlier_suspect, null, misdated_as) as named_for,
        if(is_undoing or named_for is not null, earlier_value, base_value)::double as expected,
        was_base_suspect is not true as has_sound_base,
        abs(value - expected) as change,
        greatest(abs(value), abs(expected)) as larger,
        change * case when role like '%price' then minutes / line_minutes when is_power then minutes / 60 else 1 end
            as gap,
        count(distinct hour) over (partition by feed, subject) as hours_revised
    from row_revisions
    inner join feed_roles using (feed)
    cross join validation_terms
    left join misdated_files using (source_id)
    left join suspected using (source_id, line, hour)
),

judged as (
    select
        revised.*,
        day_hours,
        case role
            when 'meter' then is_near(hour_value, positioned) or is_near(hour_value, telemetered)
            when 'price' then 2 * hours_revised < day_hours and 2 * abs(value - middle) < abs(expected - middle)
            else role in ('telemetry', 'dispatch', 'position') and is_near(hour_value, metered)
        end or coalesce(hour_value between bottom and top, false) as is_borne_out,
        has_sound_base and expected <> 0 and not is_borne_out and role <> 'other' as is_unsupported,
        -- A schedule or a reserve may truly be cut in an hour or two.
        is_unsupported and change >= greatest(0.8 * larger, if(role like '%price', 100, 0))
        and (role in ('meter', 'price') or abs(value) > abs(expected)) as is_fivefold,
        is_unsupported and change >= 0.45 * larger as is_twofold
    from revised
    left join hours using (feed, subject, hour)
    left join witnessed_hours using (subject, hour)
    left join usual_values on revised.subject = usual_values.subject and series = if(role = 'meter', role, feed)
),

doubtful as (
    select
        *,
        concat('in ', if(is_undoing or named_for is not null, earlier_file, base_file), ', which it replaces', case
            when is_undoing then ' with the value from before that correction'
            when named_for is not null then ', though its own file is named for ' || named_for
        end) as witness
    from judged
    qualify
        is_undoing or named_for is not null or is_fivefold or (
            is_twofold
            and 4 * count(distinct hour) filter (where is_twofold) over (partition by feed, subject) >= day_hours
        )
)

select
    feed,
    subject,
    hour,
    first(value::double order by change desc, line asc) as value,
    first(expected order by change desc, line asc) as expected,
    first(witness order by change desc, line asc) as witness,
    true as is_gross,
    sum(gap) as gap,
    sum(content)::text as identity,
    first(source_id order by change desc, line asc) as source_id,
    first(line order by change desc, line asc) as line
from doubtful
group by feed, subject, hour
