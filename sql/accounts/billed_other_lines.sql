-- One row per line that has no operating day, on the batches that stand.
select
    billed_lines.*,
    batch,
    invoice_date
from billed_lines
inner join batches using (run_id)
where operating_day is null and is_standing
