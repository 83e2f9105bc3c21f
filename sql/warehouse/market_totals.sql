-- One row per hour: the totals that participants settle their shares by. A market's store has those of each day's
-- latest version, to be published. A participant's has those that it has ingested.
with ingested as (
    select * from market_totals_history
    where retracted_by is null
    qualify precedence = max(precedence) over (partition by operating_day, hour_end) and not deleted
),

whole_market as (
    select operating_day from runs
    where is_latest and (parameters ->> 'scope') = 'market'
)

select allocation_totals.* from allocation_totals
semi join whole_market using (operating_day)
union all by name
select * exclude (deleted, event, file, line, precedence, retracted_by) from ingested
