-- One row per hour: the totals of the pools `uplift` and `ruc`. The view `pool_totals` has every pool.
with whole_market as (
    select operating_day from runs
    where is_latest and (parameters ->> 'scope') = 'market'
)

select allocation_totals.* from allocation_totals
semi join whole_market using (operating_day)
union all by name
select * exclude (event, file, line, last_line) from ingested_market_totals
