-- One row per day: our latest version of it, or its estimate.
select * from versions
qualify version = max(version) over (partition by operating_day)
