-- One row per row of a reservation that cannot be billed as it stands.
with judged as (
    select
        *,
        start_time = start_time::date::timestamptz and end_time = end_time::date::timestamptz as has_whole_days,
        case increment
            when 'hourly' then epoch_ms(start_time) % 3600000 = 0 and epoch_ms(end_time) % 3600000 = 0
            when 'daily' then has_whole_days
            when 'weekly' then has_whole_days and (end_time::date - start_time::date) % 7 = 0
            when 'monthly' then has_whole_days and dayofmonth(start_time) = 1 and dayofmonth(end_time) = 1
        end as is_whole,
        [participant, firmness, increment, delivery, agreed_rate::text] as terms,
        first_value(terms) over in_order as first_terms,
        case
            when firmness = 'firm' and increment = 'hourly' then 'there is no firm hourly service'
            when firmness = 'firm' and agreed_rate is not null then 'firm service has no agreed rate'
            when not is_whole then concat('it does not cover whole ', increment, ' increments')
            when start_time < lag(end_time) over in_order then 'it overlaps the row before it'
            when terms::text <> first_terms::text then 'it differs from the first row in more than its times and MW'
        end as fault
    from reservations
    window in_order as (partition by reservation_id order by start_time)
)

select
    reservation_id as location,
    1 as measure,
    concat('the row from ', market_time(start_time), ' cannot be billed: ', fault) as detail,
    source_id,
    line
from judged
where fault is not null
