-- Injections less withdrawals have moved by more than they do on recent days. The location that departs from its own
-- record by about as much is suspect. If none does, and the shift is over 3% of the market, the day's meters are.
with hourly_meter as (
    select arg_max(feed, minutes) as feed from feed_roles
    where role = 'meter'
),

shifted as (
    select * from market_shift
    where abs(shift) > most_shift
),

departures as (
    select
        feed,
        subject,
        energy,
        if(kind = 'any', 1, -1) as direction,
        energy - coalesce(expected_energy, like_energy) as departure
    from load_departures
    union all
    select
        feed,
        subject,
        (mean * hours_given)::double as energy,
        1 as direction,
        energy * (1 - coalesce(usual_ratio, 1) / nullif(ratio, 0)) as departure
    from meter_ratios
    inner join day_profiles using (feed, subject)
    inner join location_limits using (subject)
    where kind = 'resource'
),

suspect as (
    select * from departures
    cross join shifted
    where direction * departure / shift between 0.6 and 1.6
    order by abs(direction * departure - shift), subject
    limit 1
)

select
    feed,
    subject,
    hour,
    value,
    value * (1 - direction * shift / energy) as expected,
    format('from the market''s balance, which is {:,.0f} MWh off, about as it is from its own record', abs(shift))
        as witness,
    false as is_gross,
    source_id,
    line
from todays_values
inner join suspect using (feed, subject)
union all by name
select
    feed,
    feed as subject,
    format(
        'the meters show {:,.0f} MWh {} injected than withdrawn, though they balance on recent days',
        abs(shift), if(shift > 0, 'more', 'less')
    ) as witness,
    false as is_gross,
    abs(shift) * (select median(abs(value)) from price_hours) as at_stake,
    round(shift)::text as identity
from shifted
cross join hourly_meter
where abs(shift) > 0.03 * size and not exists (select 1 from suspect)
