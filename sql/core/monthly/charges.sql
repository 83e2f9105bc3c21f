-- One row per line: participant, reference and charge type. Lines of 0.00 are left out.
select
    participant,
    reference as location,
    (select max(hours.hour_end) from hours) as hour_end,
    charge_type,
    amount,
    quantity_mwh,
    price,
    null::text as note,
    participant as asset_owner
from direct_lines
where amount is distinct from 0
