-- One row per file that the inbox refused, with the days that it still holds.
select * from stored.refusals()
