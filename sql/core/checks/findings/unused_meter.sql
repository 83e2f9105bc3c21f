-- An hour has two meters, and the coarser, which does not settle, came later with another value. Or it came with the
-- finer, is far from it, and neither telemetry nor a schedule bears the finer out.
select
    coarse.feed,
    subject,
    hour,
    coarse.value,
    fine.value as expected,
    concat('from ', fine.feed, ', which settles instead, even if this is confirmed') as witness,
    true as is_gross,
    coarse.source_id,
    coarse.line
from todays_values as coarse
inner join todays_values as fine using (subject, hour, role)
inner join witnessed_hours using (subject, hour)
inner join sources as later on coarse.source_id = later.source_id
inner join sources as earlier on fine.source_id = earlier.source_id
where
    role = 'meter' and fine.minutes < coarse.minutes and fine.is_whole and not coarse.is_estimate
    and abs(coarse.value - fine.value) > 0.005 * abs(fine.value) + 0.01
    and (later.event > earlier.event or (
        later.event = earlier.event and is_far_from(coarse.value, fine.value)
        and not is_near(fine.value, telemetered) and not is_near(fine.value, positioned)
    ))
