-- One row per day of a closed month, or of the one being closed, that is not published though an earlier day is.
with months as (
    select month from closes
    union
    select date_trunc('month', as_at)::date as month from asked
),

month_days as (
    select unnest(generate_series(month, last_day(month), interval 1 day))::date as day from months
)

select day from month_days
anti join published_days on day = operating_day
where day > (select min(published.operating_day) from published_days as published)
