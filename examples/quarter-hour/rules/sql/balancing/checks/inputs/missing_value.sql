-- One row per balance group with periods that lack a reading or a price.
with periods as (
    select
        location,
        hour_end as period_end
    from imbalances
    where actual_mwh is null or price is null
)

select * from count_by_location(periods, 'period', 'no reading or no price')
