-- A feed's resources and loads are over a third out of balance, though they were within a tenth on three or more
-- usual days. It cannot tell which value is wrong, so it warns.
with profiles as (
    select * from usual_days
    union all by name
    select * from day_profiles
),

balances as (
    select
        feed,
        operating_day = (select settled_day.operating_day from settled_day) as is_today,
        sum(mean * hours_given) filter (where kind = 'resource')::double as injected,
        sum(mean * hours_given) filter (where kind <> 'resource')::double as withdrawn,
        abs(injected - withdrawn) / nullif(greatest(injected, withdrawn), 0) as share
    from profiles
    inner join location_limits using (subject)
    inner join feed_roles using (feed)
    where role in ('meter', 'position')
    group by feed, operating_day
),

balanced as (
    select feed from balances
    where not is_today
    group by feed
    having count(share) >= 3 and max(share) <= 0.1
)

select
    feed,
    feed as subject,
    format(
        '{} has {:,.0f} MWh injected and {:,.0f} withdrawn, though they balance on usual days',
        feed,
        injected,
        withdrawn
    ) as witness,
    false as is_gross,
    abs(injected - withdrawn) * (select median(abs(value)) from price_hours) as at_stake,
    round(injected - withdrawn)::text as identity
from balances
semi join balanced using (feed)
where is_today and share > 0.35
