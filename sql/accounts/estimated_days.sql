-- One row per unpublished day of a closed month or of the one being closed, and each of the last 7 published before it.
with months as (
    select month from closes
    union all
    select date_trunc('month', as_at)::date as month from asked
),

month_days as (
    select unnest(generate_series(month, last_day(month), interval 1 day))::date as counts_on from months
),

earlier as (
    select
        counts_on,
        operating_day
    from month_days
    inner join published_days on counts_on > operating_day
    where counts_on not in (select published.operating_day from published_days as published)
    qualify row_number() over (partition by counts_on order by operating_day desc) <= 7
)

select
    *,
    count(*) over (partition by counts_on) as like_days
from earlier
