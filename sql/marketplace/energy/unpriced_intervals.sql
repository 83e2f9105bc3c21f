-- One row per location and interval that needs a price, and has neither one nor an estimate.
-- It needs none if it has no MW to price, and no rule asks for its economic operating point.
with economic as (
    select * from curve_intervals
    where has_ruc or is_undispatchable or not is_decommitted
)

select
    location,
    interval_end as period_end
from billable_intervals
where price is null and billable_mw is distinct from day_ahead_mw
union
select
    location,
    interval_end as period_end
from economic
where price is null
