-- No rows: a participant cannot see the market's awards, and takes the shortfall from the published totals.
select
    null::timestamptz as hour_end,
    null::decimal(18, 2) as auction_charges,
    null::decimal(18, 2) as auction_revenues,
    null::decimal(18, 2) as amount
where false
