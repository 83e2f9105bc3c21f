-- One row per hour: whether it is on-peak. A holiday that falls on a Sunday is kept on the Monday.
with day_facts as (
    select
        isodow(operating_day) as weekday,
        strftime(operating_day, '%m-%d') as month_day
    from settled_day
),

working_day as (
    select
        weekday <= 5
        and month_day not in ('01-01', '07-04', '12-25')
        and not (weekday = 1 and month_day in ('01-02', '07-05', '12-26'))
        -- Memorial Day, Labor Day and Thanksgiving.
        and not (weekday = 1 and (month_day between '05-25' and '05-31' or month_day between '09-01' and '09-07'))
        and not (weekday = 4 and month_day between '11-22' and '11-28') as is_working_day
    from day_facts
)

select
    hour_end,
    is_working_day and hour(interval_start) between tariff.peak.first_hour and tariff.peak.last_hour as is_on_peak
from intervals
cross join working_day
cross join tariff
where interval_number % 12 = 1
