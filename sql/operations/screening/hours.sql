-- One row per hour of the day.
select distinct hour_end from intervals
