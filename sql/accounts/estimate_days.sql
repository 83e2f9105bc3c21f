-- One row per published day that an estimate may rest on.
select distinct operating_day from published_days
inner join unpublished_days on operating_day between day - 31 and day - 1
