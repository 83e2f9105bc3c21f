-- One row per meter row, for the checks. A market with another kind of meter overrides this.
select
    location,
    hour_end,
    'meter' as feed,
    mwh as mw,
    source_id,
    line
from meter
