-- One row per journal row of the cash that a close has kept. Before store format 4, the close stands for its event.
select kept.* exclude (run_id, charge_type) replace (coalesce(kept.event, closes.event) as event)
from closed_entries as kept
inner join closes using (run_id)
where entry not in ('invoice', 'credit note')
