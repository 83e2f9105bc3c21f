-- One row per finding of each run's validation, with the file and line of its worst value.
select
    runs.event,
    operating_day,
    finding,
    found.feed,
    subject,
    hours_affected,
    found.found,
    expected_value,
    at_stake,
    is_blocking,
    detail,
    file,
    line,
    is_holding
from stored.suspect_values() as found
inner join stored.events() as runs using (run_id)
left join stored.sources() using (source_id)
