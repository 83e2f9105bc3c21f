-- One row per line that differs, with its cause. A cause of the whole line comes before those of its periods.
with lines as (
    select * from compared_lines
    where state = 'different'
),

of_periods as (
    select
        line_key,
        arg_max(cause, abs(worth)) as period_cause,
        array_to_string(list(concat(what, ': ', money(worth)) order by abs(worth) desc, period_end)[:3], '; ')
        || if(count(*) > 3, concat('; and ', count(*) - 3, ' more'), '') as period_detail
    from period_causes
    group by all
),

other_versions as (
    select
        line_key,
        arg_max(concat('it is the amount of our version ', versions.version, ' (', our_stage, ')'), versions.version)
            as version_detail
    from paired_lines
    inner join versions using (run_id)
    semi join lines using (line_key)
    where abs(difference) <= greatest(slack, 0.01) and their_amount is not null
    group by all
),

cited as (
    select
        line_key,
        string_agg(distinct file, ', ' order by file) as file,
        cited_lines(list_sort(list_distinct(flatten(list(lines))))) as file_lines
    from their_periods
    group by all
),

known as (
    select
        lines.*,
        (operating_day, place) in (select (operating_day, location) from aliases) as is_our_location,
        (operating_day, place) in (select (operating_day, name) from aliases) as is_known_place,
        (charge_type, true) in (select (charge_type, is_known) from charge_names) as is_known_charge
    from lines
)

select
    known.* exclude (is_known_place, is_known_charge),
    file,
    file_lines,
    case when their_amount is null then 'missing' when our_amount is null then 'extra' else 'differs' end as finding,
    case
        when our_amount is null and not (is_known_place and is_known_charge) then 'unknown name'
        when abs(their_amount + our_amount) <= greatest(slack, 0.01) then 'sign'
        when version_detail is not null then 'wrong stage'
        when finding = 'missing' then 'missing line'
        when finding = 'extra' and coalesce(period_cause, 'amount') = 'amount' then 'extra line'
        else coalesce(period_cause, 'amount')
    end as cause,
    case cause
        when 'unknown name' then 'we have no such ' || if(is_known_charge, 'location', 'charge type')
        when 'sign' then 'it is our amount with the opposite sign'
        when 'missing line' then coalesce(period_detail, 'they have no such line')
        when 'extra line' then 'we have no such line'
        else coalesce(nullif(concat_ws('; ', version_detail, period_detail), ''), 'no quantity or price explains it')
    end as detail
from known
left join of_periods using (line_key)
left join other_versions using (line_key)
left join cited using (line_key)
