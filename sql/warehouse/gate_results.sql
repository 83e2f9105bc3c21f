-- One row per check of each run or batch of invoices. The outcome is passed, warned, accepted or failed.
with results as (
    select * from stored.gate_results()
    union all by name
    select * from stored.invoice_gate_results()
)

select
    event,
    operating_day,
    gate,
    check_name,
    outcome,
    expected,
    offending_rows,
    bounds,
    remedies
from results
inner join stored.events() using (run_id)
