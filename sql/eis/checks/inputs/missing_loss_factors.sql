-- One row per path in use whose factors are absent, do not add up to 1, or are not fractions.
with in_use as (
    select
        path,
        arg_min(source_id, (line, source_id)) as source_id,
        min(line) as line
    from through_schedules
    semi join registered_locations using (location)
    group by path
),

factors as (
    select
        path,
        sum(share) as shares,
        max(greatest(abs(share), abs(loss_factor))) as largest
    from path_factors
    group by path
)

select
    1 as measure,
    concat('the path ', path, case
        when shares is null then ' has no loss factors'
        when largest > 1 then concat(' has a factor of ', largest, '; write 3% as 0.03')
        else concat(' has shares that add up to ', shares)
    end) as detail,
    source_id,
    line
from in_use
left join factors using (path)
cross join tariff
where shares is null or largest > 1 or abs(shares - 1) > tariff.losses.share_tolerance
