-- One row per run and check. The outcome is passed, warned, accepted or failed.
select
    event,
    results.operating_day,
    gate,
    check_name,
    results.outcome,
    expected,
    offending_rows
from stored.gate_results() as results
inner join stored.runs() using (run_id)
