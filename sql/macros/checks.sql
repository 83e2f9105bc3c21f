-- For the checks only. A check's measure may be a float, since it never reaches an amount.
-- `format` prints a decimal as a float, so cast one to text first.

-- The offset is shown only in the hour that daylight saving repeats.
create macro market_time(moment) as strftime(moment, '%Y-%m-%d %H:%M') || if(
    hour(moment) in (hour(moment - to_seconds(3600)), hour(moment + to_seconds(3600))),
    strftime(moment, ' (UTC%z)'), ''
);

create macro counted(n, noun) as concat(n, ' ', noun, if(n = 1, '', 's'));

-- The usual row of a check: one per location of `periods` (location, period_end), with how many it has.
create macro count_by_location(periods, noun, complaint) as table
    select
        location,
        count(*) as measure,
        concat(
            complaint, ' in ', counted(count(*), noun), ', from the one ending ', market_time(min(period_end))
        ) as detail
    from query_table(periods)
    group by location;

-- One row per location of `hourly` (location, hour_end, missing) that misses any of its hours' 12 intervals.
-- Each row's measure is the percentage missing in the whole market.
create macro coverage_by_location(hourly, complaint) as table
    with market as (
        select 100 * sum(missing) / (12 * count(*)) as percent_missing
        from query_table(hourly)
    )

    select
        location,
        percent_missing as measure,
        sum(hash(hour_end, missing))::text as fingerprint,
        format(
            '{} in {}, from the hour ending {}; this affects {:.2f}% of all intervals in the market',
            complaint, counted(sum(missing), 'interval'), market_time(min(hour_end)), percent_missing
        ) as detail
    from query_table(hourly)
    cross join market
    where missing > 0
    group by location, percent_missing;

-- Whether two values are within a fifth of the larger, and whether they are over two fifths apart.
create macro is_near(a, b) as coalesce(abs(a - b) <= 0.2 * greatest(abs(a), abs(b)), false);

create macro is_far_from(a, b) as coalesce(abs(a - b) > 0.4 * greatest(abs(a), abs(b)), false);

create macro how_to_estimate(day) as
concat('To estimate the meters, or the one that you name: settle estimate ', day, ' --reason TEXT');

create macro logarithm(value) as ln(if(value > 0, value, null));
