-- One row per pool and hour that the operator has published totals for, in either feed. The later file holds.
with either as (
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
)

select either.* replace (coalesce(is_fallback, false) as is_fallback) from either
inner join sources using (source_id)
qualify row_number() over (partition by pool, hour_end order by precedence desc) = 1
