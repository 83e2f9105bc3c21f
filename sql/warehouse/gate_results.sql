-- One row per check of each run or batch of invoices. The outcome is passed, warned, accepted or failed.
with results as (
    select * from stored.gate_results()
    union all by name
    select * from stored.invoice_gate_results()
)

select
    events.event,
    runs.operating_day,
    gate,
    check_name,
    results.outcome,
    expected,
    offending_rows,
    bounds,
    remedies,
    month
from results
inner join stored.events() as events using (run_id)
left join stored.runs() as runs using (run_id)
