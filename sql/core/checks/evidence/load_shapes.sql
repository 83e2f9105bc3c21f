-- One row per load with three usual days or more: the multiplier, as a logarithm, by which its day departs from them.
-- A wrong multiplier moves the trough, the peak and the step at midnight alike, and a true change seldom does.
-- Each of the three counts by how steady it has been. A level that the last like day had too counts for less.
with marks as (
    select
        subject,
        operating_day,
        is_today,
        unnest(['trough', 'peak', 'step']) as mark,
        unnest([trough, if(is_today or is_like, peak, null), step]) as level
    from load_days
),

departures as (
    select
        subject,
        mark,
        any_value(level) filter (where is_today) as todays,
        todays - median(level) filter (where not is_today) as from_usual,
        todays - arg_max(level, operating_day) filter (where not is_today and level is not null) as from_last,
        if(mark = 'step', from_usual, sign(from_usual) * least(abs(from_usual), 3 * abs(from_last))) as departure,
        1.48 * mad(level) filter (where not is_today) as scatter,
        if(mark = 'step', 0.15, 0.3) / count(level) filter (where not is_today) as for_few_days,
        sqrt(0.04 ^ 2 + scatter ^ 2 + for_few_days ^ 2) as spread
    from marks
    group by subject, mark
    having departure is not null and from_usual is not null
),

weighed as (
    select
        subject,
        sum(departure / spread ^ 2) / sum(1 / spread ^ 2) as multiplier,
        sum(1 / spread) / sum(1 / spread ^ 2) as spread,
        sign(multiplier) * median(departure) as middle_departure,
        if(multiplier > 0, min(departure), -max(departure)) as least_departure
    from departures
    group by subject
),

energies as (
    select
        subject,
        any_value(kind) as kind,
        any_value(feed) filter (where is_today) as feed,
        any_value(energy) filter (where is_today) as energy,
        median(energy) filter (where is_like) as like_energy,
        count(*) filter (where is_like) as like_days,
        -- 1 if two days have one shape, and -1 if one is the other's mirror.
        list(list_cosine_similarity(hours[1:len(todays_hours)], todays_hours[1:len(hours)]))
        filter (where not is_today and list_dot_product(hours, hours) > 0) as likenesses
    from load_days
    group by subject
    having count(*) > 3
)

select
    * exclude (likenesses),
    coalesce(list_max(likenesses) < 0 and list_min(likenesses) < -0.8 and energy <> 0, false) as is_mirrored
from energies
left join weighed using (subject)
