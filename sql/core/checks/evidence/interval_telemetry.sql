-- One row per usable reading of the control system, for estimates. A market that has any overrides this.
select
    null::text as location,
    null::timestamptz as interval_end,
    null::decimal(11, 3) as telemetry_mw
where false
