-- One row per statement, their location, their charge type and hour, with our names and sign beside theirs.
-- A later file replaces what an earlier one had for the same day, stage, location and charge type.
with grouped as (
    select
        source_id,
        operating_day,
        their_stage,
        their_location,
        their_charge,
        hour_end,
        sum(amount) as amount,
        count(*) as row_count
    from statement_rows
    group by all
),

-- Two files may have two names for one location.
sole_names as (
    select
        operating_day,
        name,
        min(location) as location
    from aliases
    where name <> ''
    group by all
    having min(location) = max(location)
),

in_force as (
    select distinct
        source_id,
        precedence,
        operating_day,
        their_stage,
        stage,
        their_location,
        their_charge
    from grouped
    inner join stage_names using (their_stage)
    inner join bill_sources using (source_id)
    inner join location_names using (their_location)
    left join sole_names using (operating_day, name)
    qualify
        precedence = max(precedence) over (partition by operating_day, stage, coalesce(location, name), their_charge)
)

select
    in_force.*,
    name,
    charge_type,
    hour_end,
    (their_sign * amount)::decimal(18, 2) as amount,
    row_count
from grouped
inner join in_force using (source_id, operating_day, their_stage, their_location, their_charge)
inner join location_names using (their_location)
inner join charge_names using (their_charge)
cross join asked
