-- One row per finding of the validation. The measure is 2 if it blocks, and 1 if it warns.
select
    if(is_blocking, 2, 1) as measure,
    detail,
    at_stake,
    value_keys,
    source_id,
    line
from suspect_values
