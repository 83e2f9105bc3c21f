-- One row per event of the log.
select * exclude (run_id) from stored.events()
