-- One row for each of a subject's last 14 sound days. All its meters are one series, and each other feed its own.
-- A few hours of meters or prices, such as those that the next day looks back on, make no day. A day that no run has
-- judged counts unless it is twice a steady series' others, and one that had no witness only until there is another.
with unjudged as (
    select value_profiles.* from value_profiles
    anti join settled_day using (operating_day)
    window series as (partition by feed, subject)
    qualify
        abs(mean) <= 2 * quantile_disc(abs(mean), 0.5) over series
        or 2 * quantile_disc(abs(mean), 0.25) over series < quantile_disc(abs(mean), 0.5) over series
),

earlier as (
    select * from earlier_profiles
    union all by name
    select * from unjudged
),

unwitnessed as (
    select distinct
        operating_day,
        subject,
        true as had_no_witness
    from earlier_findings
    anti join confirmed_values on value_keys[1] = value_key
    where finding = 'no_witness'
),

sound as (
    select
        earlier.*,
        if(role = 'meter', role, earlier.feed) as series
    from earlier
    inner join feed_roles using (feed)
    anti join doubted_days as doubted using (operating_day, feed, subject)
    anti join doubted_days as wholly on earlier.operating_day = wholly.operating_day and earlier.feed = wholly.subject
    left join unwitnessed using (operating_day, subject)
    where role in ('position', 'reserve') or 4 * hours_given >= 3 * (select count(distinct hour_end) from intervals)
    qualify had_no_witness is null or bool_and(had_no_witness is not null) over (partition by series, earlier.subject)
)

select * from sound
qualify dense_rank() over (partition by series, subject order by operating_day desc) <= 14
