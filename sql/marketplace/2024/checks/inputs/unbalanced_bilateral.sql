-- One row per bilateral schedule whose sides do not cancel in some hour.
with judged as (
    select
        bilateral_id,
        hour_end,
        arg_min(source_id, (line, source_id)) as source_id,
        min(line) as line,
        case
            when sum(mw) <> 0 then concat('adds up to ', sum(mw), ' MW')
            when count(distinct market) > 1 then 'is in both markets'
            when count(distinct price_node) > 1 then 'is at more than one node'
            when bool_or(market = 'real_time' and is_load_weighted) then 'has a load-weighted price'
            when count(distinct price_sum) > 1 then 'has a different price on each side'
        end as fault
    from bilateral_hours
    group by bilateral_id, hour_end
)

select
    count(*) as measure,
    format(
        'the schedule {} {} in the hour ending {}, and is faulty in {}',
        bilateral_id, arg_min(fault, hour_end), market_time(min(hour_end)), counted(count(*), 'hour')
    ) as detail,
    arg_min(source_id, hour_end) as source_id,
    arg_min(line, hour_end) as line
from judged
where fault is not null
group by bilateral_id
