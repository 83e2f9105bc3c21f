-- One row per line that has no amount or no participant, or that stands twice.
select
    location,
    count(*) as measure,
    format(
        '{} in the hour ending {}: {}, {} with an amount, {} with a participant',
        charge_type, market_time(hour_end), counted(count(*), 'line'), count(amount), count(participant)
    ) as detail
from charges
group by location, hour_end, charge_type
having count(*) > 1 or count(amount) = 0 or count(participant) = 0
