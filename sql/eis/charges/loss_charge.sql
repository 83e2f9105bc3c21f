-- One row per location and hour: the losses of its transactions, or those that customers delivered to it.
-- Attachment M, IV.B.
select
    location,
    hour_end,
    r3(sum(loss_mwh)) as quantity_mwh,
    r2(sum(times(loss_mwh, lip))) as amount
from through_losses
where charge_type = 'loss_charge'
group by location, hour_end
