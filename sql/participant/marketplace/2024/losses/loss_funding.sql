-- No rows: a participant cannot see the market's energy, and takes the surplus from the published totals.
select
    null::timestamptz as hour_end,
    null::decimal(28, 8) as day_ahead_sum,
    null::decimal(28, 8) as real_time_sum,
    null::decimal(18, 2) as amount
where false
