-- One row per line of either of two results for a day. A line that one of them lacks is 0.00 there.
select
    participant,
    location,
    hour_end,
    charge_type,
    later.quantity_mwh,
    later.price,
    coalesce(later.amount, 0) as amount,
    coalesce(earlier.amount, 0) as earlier_amount,
    (coalesce(later.amount, 0) - coalesce(earlier.amount, 0))::decimal(18, 2) as difference,
    later.note
from later_charges as later
full join earlier_charges as earlier using (participant, location, hour_end, charge_type)
