-- One row for each of a subject's last 14 sound days. All its meters are one series, and each other feed its own.
-- A few hours of meters or prices, such as those that the next day looks back on, make no day.
with earlier as (
    select * from earlier_profiles
    union all by name
    select value_profiles.* from value_profiles
    anti join settled_day using (operating_day)
)

select
    earlier.*,
    if(role = 'meter', role, earlier.feed) as series
from earlier
inner join feed_roles using (feed)
anti join doubted_days as doubted using (operating_day, feed, subject)
anti join doubted_days as wholly on earlier.operating_day = wholly.operating_day and earlier.feed = wholly.subject
where role in ('position', 'reserve') or 4 * hours_given >= 3 * (select count(distinct hour_end) from intervals)
qualify dense_rank() over (partition by series, earlier.subject order by earlier.operating_day desc) <= 14
