-- One row per day of the month and location that is registered on it.
with days as (
    select distinct day from hours
),

latest as (
    select
        day,
        locations.*
    from days
    inner join locations on coalesce(effective_from <= day, true)
    qualify row_number() over (partition by day, location order by effective_from desc nulls last) = 1
)

select * from latest
where coalesce(effective_to >= day, true)
