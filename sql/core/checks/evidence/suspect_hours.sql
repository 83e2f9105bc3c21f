-- One row per value that is suspect and that no person has confirmed. Where several findings doubt it, the most severe
-- and the widest is kept. One that another value's finding explains is left out, even if that one is confirmed.
with found as (
    select
        staked_hours.*,
        count(*) over (partition by finding, feed, staked_hours.subject) as finding_hours,
        is_gross and finding <> 'unused_meter' as is_cause,
        bool_or(is_cause) over (partition by staked_hours.subject, hour) as is_hour_gross,
        bool_or(is_gross and staked_hours.subject = feed) over (partition by feed, hour) as is_feed_gross,
        sum(at_stake) filter (where role = 'meter' and finding <> 'market_balance' and is_doubt) over () as of_meters,
        sum(at_stake) filter (where finding = 'market_balance') over () as of_balance
    from staked_hours
    where coalesce(role not like '%price', true) or at_stake is distinct from 0
),

unexplained as (
    select * from found
    where
        (is_cause or hour is null or not is_hour_gross)
        and (subject = feed or hour is null or not is_feed_gross)
        and (finding <> 'market_balance' or coalesce(3 * of_meters < of_balance, true))
),

-- A run may accept a finding by its name. Before store format 4, that covered the rows that the run had read.
accepted as (
    select
        value_key,
        min(finding) as accepted_as,
        bool_or(event <= as_of) as was_accepted
    from staked_hours
    inner join accepted_findings using (finding)
    left join sources using (source_id)
    where as_of is null or event <= as_of
    group by value_key
)

select
    unexplained.* exclude (is_doubt, is_absolute),
    bool_or(is_doubt) over of_value as is_doubt,
    bool_or(is_absolute) over of_value as is_absolute,
    accepted_as
from unexplained
anti join confirmed_values using (value_key)
left join accepted using (value_key)
where was_accepted is not true
window of_value as (partition by value_key)
qualify row_number() over (of_value order by is_gross desc, finding_hours desc, finding desc) = 1
