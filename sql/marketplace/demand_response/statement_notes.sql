-- One row per thing that a participant must be told on its statement. Attachment AE 4.1.2.1.
select
    participant,
    concat('the baselines of ', location, ' were adjusted by ', adjustment_mw, ' MW') as remark
from baseline_adjustments
inner join registered_locations using (location)
