-- A load with no usual days gives power in nearly every hour, and no telemetry or schedule says that it should.
select
    feed,
    subject,
    hour,
    value,
    'where it is negative, as it is nearly all day' as witness,
    false as is_gross,
    2 * abs(value) as gap,
    source_id,
    line
from compared_hours
inner join finding_bounds on finding = 'load_range'
where kind = 'load' and role = 'meter' and days = 0 and value < 0 and coalesce(telemetered, positioned, 0) >= 0
qualify count(*) over (partition by feed, subject) > greatest(0.9 * day_hours, max_value)
