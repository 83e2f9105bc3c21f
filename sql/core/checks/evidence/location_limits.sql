-- One row per location: its kind, its price's node, and the most and least that it can give in an hour.
-- A market may override this. A location of no kind is held against its own recent days, as a load is.
select
    location as subject,
    'any' as kind,
    null::text as node,
    null::double as max_mwh,
    null::double as min_mwh,
    false as is_intermittent
from registered_locations
