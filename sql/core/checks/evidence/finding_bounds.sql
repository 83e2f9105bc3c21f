-- One row per finding whose bounds a store can move, with an expectation that names it.
-- A moved bound `blocks` or only warns, whatever is at stake. Null leaves that to the money.
with built_in as (
    select bounds.*
    from (
        values
        ('price_range', -10000, 50000),
        ('output_range', null, 10),
        ('meter_sign', null, 5),
        ('meter_far_from_telemetry', null, 10),
        ('load_range', null, 0)
    ) as bounds (finding, min_value, max_value)
)

select
    built_in.*,
    null::boolean as blocks
from built_in
anti join moved_bounds using (finding)
union all by name
select * from moved_bounds
qualify row_number() over (partition by finding order by blocks desc) = 1
