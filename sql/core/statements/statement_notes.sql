-- One row per thing that a participant must be told on its statement. A market that has any overrides this.
select
    null::text as participant,
    null::text as remark
where false
