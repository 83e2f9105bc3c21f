-- One row per event of the log.
select * from stored.events()
