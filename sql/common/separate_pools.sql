-- One row per charge type that stays out of the hourly uplift. A market that has any overrides this.
select
    null::text as charge_type,
    null::text as pool
where false
