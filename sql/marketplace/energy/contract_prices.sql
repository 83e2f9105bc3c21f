-- One row per price that a contract settles on. The filed rules have no contracts; those of 2024 replace this file.
select
    null::text as location,
    null::timestamptz as hour_end,
    null::text as what,
    null::decimal(12, 4) as price
where false
