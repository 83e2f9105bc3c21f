-- One row per input row that stops the work.
select
    file,
    line,
    'shift_factor' as column_name,
    shift_factor::text as value,
    'is outside -1 to 1; write 20% as 0.2' as cause
from shift_factors
where abs(shift_factor) > 1
union all
select
    file,
    line,
    'location' as column_name,
    location as value,
    'has no plan for the first hour, so whether it is dispatchable is unknown' as cause
from factored_resources
where is_effective and is_non_dispatchable is null
