-- A load's meter has no usual day, telemetry, schedule or award to be held against. This warns, and doubts no value.
select
    feed,
    subject,
    concat(feed, ' has nothing to be compared with: no earlier day, telemetry, schedule or award') as witness,
    false as is_gross,
    false as is_doubt,
    sum(abs(value)) * (select median(abs(price_hours.value)) from price_hours) as at_stake,
    sum(value::decimal(14, 3))::text as identity,
    arg_min(source_id, line) as source_id,
    min(line) as line
from compared_hours
where kind in ('load', 'any') and role = 'meter' and days = 0 and hours_positioned = 0 and size > 0
group by feed, subject
having count(telemetered) = 0
