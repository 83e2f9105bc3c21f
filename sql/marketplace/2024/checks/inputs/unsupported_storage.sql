-- No rows: this rulebook settles storage.
select
    1 as measure,
    '' as detail
where false
