-- One row per location and line's period with something that its statement must say. A market may override this.
select
    null::text as location,
    null::timestamptz as hour_end,
    null::text as note
where false
