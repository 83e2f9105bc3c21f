-- One row per location and hour that settles on telemetry, for want of a meter.
select * from estimated_quantities
