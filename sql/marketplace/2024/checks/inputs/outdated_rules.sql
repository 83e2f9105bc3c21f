-- No rows: this rulebook follows SPP's later protocols.
select
    1 as measure,
    '' as detail
where false
