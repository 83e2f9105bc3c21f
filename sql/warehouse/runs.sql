-- One row per run: published, unchanged or blocked.
select * exclude (run_id) from stored.runs()
