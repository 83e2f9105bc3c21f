-- One row per start-up or cancellation payment that is due unless the resource was already online.
with claims as (
    select * from ruc_start_ups
    where bearing_intervals > 0 and start_up_exclusion is null
    union all by name
    select * from ruc_cancellations
    where elapsed_ms > 0
)

select
    commitment_id,
    location,
    checked_interval_end,
    was_online
from claims
where start_up_offer <> 0
