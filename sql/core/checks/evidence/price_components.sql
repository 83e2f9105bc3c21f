-- One row per price that came with both its components. A market that has any overrides this.
select
    null::text as feed,
    null::text as node
where false
