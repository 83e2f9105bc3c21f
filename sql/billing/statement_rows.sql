-- One row per line of a statement, then a subtotal for each asset owner if there are several, then its total.
-- What the version has lost still shows, at 0.00, so that the differences add up.
-- A version's statements are always made by its own copy of this.
with lines as (
    select
        participant,
        asset_owner,
        location,
        hour_end,
        charge_type,
        later.quantity_mwh,
        later.price,
        coalesce(later.amount, 0) as amount,
        coalesce(earlier.amount, 0) as earlier_amount,
        later.note
    from later_charges as later
    full join earlier_charges as earlier using (participant, asset_owner, location, hour_end, charge_type)
),

subtotals as (
    select
        participant,
        asset_owner,
        'subtotal' as charge_type,
        sum(amount)::decimal(18, 2) as amount,
        sum(earlier_amount)::decimal(18, 2) as earlier_amount
    from lines
    group by participant, asset_owner
    qualify count(*) over (partition by participant) > 1
),

with_totals as (
    select * from lines
    union all by name
    select * from subtotals
    union all by name
    select
        participant,
        'total' as charge_type,
        coalesce(later.total, 0) as amount,
        coalesce(earlier.total, 0) as earlier_amount,
        later.note
    from later_statement_totals as later
    full join earlier_statement_totals as earlier using (participant)
)

select
    operating_day,
    version,
    stage,
    participant,
    location,
    hour,
    hour_label as hour_end,
    charge_type,
    quantity_mwh,
    price,
    amount,
    earlier_amount,
    amount - earlier_amount as difference,
    note,
    asset_owner
from with_totals
cross join published_version
left join hours using (hour_end)
order by participant asc, location asc nulls last, hour asc, charge_type asc, asset_owner asc
