-- One row per participant with recent days: how far its total lies outside their range, as a multiple of a margin.
-- The margin is the greatest of $1,000, twice the range's width, and half the largest total (or, with under three
-- days to go by, five times it).
-- A day with a finding at one of its locations, which nobody has confirmed, does not count. While a suspect value holds
-- the day itself, that finding says it better.
with doubted as (
    select
        operating_day,
        participant
    from doubted_days
    inner join registered_locations on subject = location
),

recent as (
    select
        participant,
        count(*) as days,
        min(total) as lowest,
        max(total) as highest,
        max(abs(total)) as largest
    from recent_totals
    anti join doubted using (operating_day, participant)
    group by participant
)

select
    greatest(lowest - total, total - highest, 0)
    / greatest(1000, 2 * (highest - lowest), if(days < 3, 5, 0.5) * largest) as measure,
    concat(
        participant, ': ', total, ', against ', lowest, ' to ', highest, ' over its last ', counted(days, 'day')
    ) as detail
from statement_totals
inner join recent using (participant)
where not exists (
    select 1 from suspect_values
    where is_holding
)
