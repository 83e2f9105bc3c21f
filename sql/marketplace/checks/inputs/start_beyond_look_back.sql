-- One row per start-up payment that turns on an interval earlier than the rows that a day reads.
select
    location,
    1 as measure,
    format('commitment {} turns on the interval ending {}', commitment_id, market_time(checked_interval_end)) as detail
from start_up_claims
where was_online is null
