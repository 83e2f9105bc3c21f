-- No rows: the operator's account balances the whole market's lines, which a participant cannot see.
select
    null::text as location,
    null::timestamptz as hour_end,
    null::text as charge_type,
    null::text as item,
    null::decimal(18, 2) as total
where false
