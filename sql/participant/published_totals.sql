-- One row per pool and hour that the operator has published totals or a rate for. Of two totals, the later holds.
-- If a daily pool has one row, that is the whole day's, and its other hours add nothing to it.
with hours as (
    select distinct hour_end from intervals
),

either as (
    select * from pool_totals
    union all by name
    select
        hour_end,
        source_id,
        line,
        unnest(['uplift', 'ruc']) as pool,
        unnest([uplift_amount, ruc_amount]) as pool_amount,
        unnest([uplift_mwh, ruc_mwh]) as pool_mwh
    from market_totals
),

totals as (
    select either.* from either
    inner join sources using (source_id)
    qualify row_number() over (partition by pool, hour_end order by precedence desc) = 1
),

whole_days as (
    select * from totals
    semi join charge_types on totals.pool = pays_for and balances = 'day'
    qualify count(*) over (partition by totals.pool) = 1
),

published as (
    select
        *,
        1 as preference
    from totals
    union all by name
    select
        whole_days.* replace (hours.hour_end as hour_end, 0 as pool_amount, 0 as pool_mwh),
        2 as preference
    from whole_days
    cross join hours
    union all by name
    select
        pool,
        hours.hour_end,
        source_id,
        line,
        (rate * rated_mwh())::decimal(18, 2) as pool_amount,
        rated_mwh() as pool_mwh,
        if(pool_rates.hour_end is null, 4, 3) as preference
    from pool_rates
    inner join hours on coalesce(pool_rates.hour_end = hours.hour_end, true)
)

select
    * exclude (preference) replace (coalesce(is_fallback, false) as is_fallback),
    preference > 2 as is_rate
from published
qualify row_number() over (partition by pool, hour_end order by preference) = 1
