-- One row per day, place and charge type: what was earned, by how firm that is. A cost is negative.
-- The row with no charge type has the metered energy and its fuel.
-- It is `stated` by their latest statement, `accrued` by our latest version, or `estimated` for an unsettled day.
with latest as (
    select * from latest_versions
    cross join asked
    where operating_day between first_day and last_day
),

-- On a day that we have not settled, their names mean what they do on the others.
usual_names as (
    select
        name as place,
        min(location) as usual_location
    from aliases
    where name <> ''
    group by name
    having count(distinct location) = 1
),

-- Where they state several locations together, each has our own amount, and their place has the rest.
lines as (
    select
        operating_day,
        run_id,
        if(run_id is null, coalesce(usual_location, place), place) as location,
        charge_type,
        their_amount - if(is_carried, 0, coalesce(our_amount, 0)) as their_amount
    from weighed_lines
    left join usual_names using (place)
    where their_amount is not null
    union all by name
    select
        placed_charges.operating_day,
        run_id,
        location,
        placed_charges.charge_type,
        placed_charges.quantity_mwh,
        if(weighed_lines.their_amount is null, null, amount) as their_amount,
        amount as our_amount
    from placed_charges
    inner join weighed_lines using (line_key, run_id)
    where not is_carried
    union all by name
    select
        operating_day,
        run_id,
        location,
        charge_type,
        quantity_mwh,
        amount as our_amount
    from our_charges
    semi join latest using (run_id)
    semi join billed_participants using (participant)
    anti join compared_statements using (operating_day)
),

energy as (
    select * from metered_energy
    inner join latest using (run_id)
    inner join our_locations using (operating_day, run_id, location)
    semi join billed_participants using (participant)
),

fuel as (
    select
        operating_day,
        run_id,
        energy.location,
        r2(times(fuelled_mwh, price)) as fuel
    from energy
    asof inner join fuel_costs
        on energy.location = fuel_costs.location and operating_day >= coalesce(fuel_costs.effective_from, '-infinity')
),

entries as (
    select * from lines
    union all by name
    select * from fuel
    union all by name
    select
        operating_day,
        run_id,
        location,
        produced_mwh
    from energy
)

select
    operating_day,
    nullif(location, '') as location,
    charge_type,
    -sum(quantity_mwh) as sold_mwh,
    sum(produced_mwh) as produced_mwh,
    -sum(fuel) as fuel,
    -coalesce(sum(their_amount), 0) as stated,
    -coalesce(sum(our_amount) filter (their_amount is null and not is_estimate), 0) as accrued,
    -coalesce(sum(our_amount) filter (their_amount is null and is_estimate), 0) as estimated
from entries
left join versions using (operating_day, run_id)
group by all
