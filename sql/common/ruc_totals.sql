-- One row per hour that bears make-whole payments. A market that has any overrides this.
select
    null::timestamptz as hour_end,
    null::decimal(18, 2) as ruc_amount,
    null::decimal(18, 3) as ruc_sum_mw
where false
