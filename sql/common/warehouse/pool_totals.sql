-- One row per pool and hour: the totals that participants settle their shares by. A market's store has those of each
-- day's latest version, to be published. A participant's has those that it has ingested.
with whole_market as (
    select operating_day from runs
    where is_latest and (parameters ->> 'scope') = 'market'
),

-- The first release kept its two pools only side by side.
side_by_side as (
    select
        operating_day,
        hour_end,
        unnest(['uplift', 'ruc']) as pool,
        unnest([uplift_amount, ruc_amount]) as pool_amount,
        unnest([uplift_mwh, ruc_mwh]) as pool_mwh
    from market_totals
    anti join pool_hours using (operating_day)
    semi join whole_market using (operating_day)
)

select pool_hours.* from pool_hours
semi join whole_market using (operating_day)
union all by name
select * from side_by_side
union all by name
select * exclude (event, file, line, last_line) from ingested_pool_totals
