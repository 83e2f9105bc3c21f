-- One row per resource and product that is cleared above what its latest test showed, if that test failed.
-- Attachment AE 2.10.
with tests as (
    select
        location,
        if(kind = 'spin_test', 'spinning', 'supplemental') as product,
        end_time,
        instruction_id,
        deployed_mw,
        deployed_mw < tariff.reserves.test_pass_share * mw as has_failed
    from year_of_instructions
    cross join tariff
    where kind in ('spin_test', 'supplemental_test')
),

judged as (
    select
        location,
        product,
        interval_end,
        instruction_id,
        deployed_mw,
        has_failed and greatest(reserve_mw, day_ahead_mw) > deployed_mw as is_above
    from reserve_intervals
    inner join tests using (location, product)
    where end_time <= interval_end - interval 5 minute
    qualify row_number() over (
        partition by location, product, interval_end order by end_time desc, instruction_id desc
    ) = 1
)

select
    location,
    count(*) as measure,
    concat(
        product, ' is cleared above the ', deployed_mw, ' MW of the failed test ', instruction_id, ' in ',
        counted(count(*), 'interval'), ', from the one ending ', market_time(min(interval_end))
    ) as detail
from judged
where is_above
group by location, product, instruction_id, deployed_mw
