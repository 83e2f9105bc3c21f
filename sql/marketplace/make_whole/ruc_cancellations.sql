-- One row per cancelled RUC commitment that would have begun in the day: the part of its start that had been made.
-- Attachment AE 8.6.5(3).
with cancelled as (
    select
        commitment_id,
        location,
        hour_end,
        start_up_offer,
        checked_interval_end,
        was_online,
        (start_up_minutes * 60000)::bigint as start_up_ms,
        positive_part(start_up_ms - (epoch_ms(start_time) - epoch_ms(cancelled_at))) as elapsed_ms
    from resource_commitments
    inner join intervals on first_interval_end = interval_end
    inner join online_before_start using (commitment_id)
    where not is_live
)

select
    *,
    if(was_online or elapsed_ms = 0, 0, -r2(times(start_up_offer, elapsed_ms), start_up_ms)) as amount
from cancelled
