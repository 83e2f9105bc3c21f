-- One row per compared statement that has an earlier one to show changes from: that of `since`, or the one before.
select
    later.operating_day,
    earlier.stage as earlier_stage,
    later.stage as later_stage
from their_statements as later
inner join their_statements as earlier using (operating_day)
cross join asked
where later.is_compared and earlier.step < later.step and coalesce(earlier.stage = since, earlier.step = later.step - 1)
