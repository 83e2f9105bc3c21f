-- One row per line: participant, location, hour and charge type. Lines of 0.00 are left out.
with lines as (
    select * from direct_lines
    union all by name
    select * from allocated_lines
)

select
    participant,
    location,
    hour_end,
    charge_type,
    amount,
    quantity_mwh,
    price,
    note,
    asset_owner
from lines
left join registered_locations using (location)
left join line_notes using (location, hour_end)
where amount is distinct from 0
