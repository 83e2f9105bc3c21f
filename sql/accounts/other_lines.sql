-- One row per line that a batch of this date bills for no operating day.
select * from interest_lines
union all by name
select * from manual_lines
union all by name
select * from default_lines
