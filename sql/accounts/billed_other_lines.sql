-- One row per line of interest or of a manual charge, on the batches that stand.
select billed_lines.*
from billed_lines
inner join batches using (run_id)
where operating_day is null and is_standing
