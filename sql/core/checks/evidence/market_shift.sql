-- One row if the market's meters balance on recent days: how far the day's injections less withdrawals have moved.
-- An interface counts by its schedules, and a meter that is missing today by its telemetry.
with earlier as (
    select * from earlier_profiles
    union all by name
    select value_profiles.* from value_profiles
    anti join settled_day using (operating_day)
),

energies as (
    select
        operating_day,
        subject,
        kind,
        arg_min(mean * hours_given, (role <> 'meter', minutes))::double as energy
    from earlier
    inner join feed_roles using (feed)
    inner join location_limits using (subject)
    where role = 'meter' or (role = 'position' and kind = 'interface')
    group by operating_day, subject, kind
),

today as (
    select
        subject,
        kind,
        sum(coalesce(metered, if(subject in (select energies.subject from energies), telemetered, null))) as energy
    from witnessed_hours
    where kind <> 'interface'
    group by subject, kind
    union all
    select
        subject,
        kind,
        arg_min(mean * hours_given, (role <> 'meter', minutes))::double as energy
    from day_profiles
    inner join feed_roles using (feed)
    inner join location_limits using (subject)
    where role in ('meter', 'position') and kind = 'interface'
    group by subject, kind
),

all_days as (
    select * from energies
    union all by name
    select * from today
),

days as (
    select
        operating_day,
        sum(if(kind in ('resource', 'any'), energy, -energy)) as net,
        sum(abs(energy)) / 2 as size
    from all_days
    where kind not in ('calculated', 'virtual')
    group by operating_day
    having size > 0
),

usual as (
    select
        median(net / size) as usual_share,
        -- Where the net varies as much as the loads do, nothing follows them, and only a large shift says anything.
        greatest(6 * mad(net / size), if(mad(net) <= 0.5 * mad(size) + 0.0005 * median(size), 0.01, 0.3)) as tolerance
    from days
    where operating_day is not null
    having count(*) >= 3 and abs(usual_share) <= 0.1
)

select
    net - usual_share * size as shift,
    tolerance * size as most_shift,
    size
from days
cross join usual
where operating_day is null
