-- No rows: as filed, a virtual location belongs to a group, like a load. A later rulebook overrides this.
select
    null::text as location,
    null::timestamptz as hour_end,
    null::decimal(14, 3) as imbalance_sum_mw
where false
