-- One row per start-up payment that turns on an interval earlier than the rows that a day reads.
with undecided as (
    select * from ruc_start_ups
    where bearing_intervals > 0 and start_up_exclusion is null
    union all by name
    select * from ruc_cancellations
    where elapsed_ms > 0
)

select
    location,
    1 as measure,
    format('commitment {} turns on the interval ending {}', commitment_id, market_time(checked_interval_end)) as detail
from undecided
where was_online is null and start_up_offer <> 0
