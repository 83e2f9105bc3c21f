-- One row per dispute, with its decision if it has one.
select * from stored.disputes()
