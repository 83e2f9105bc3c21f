-- One row per line of a statement, then its total. A line or a participant that the version has lost
-- still shows, at 0.00, so that the differences add up. A version's statements are always made by its own copy of this.
with lines as (
    select * exclude (difference) from line_changes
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
    note
from lines
cross join published_version
left join hours using (hour_end)
order by participant asc, location asc nulls last, hour asc, charge_type asc
