-- One row per transmission owner and hour: the losses that transactions caused it, at its own price.
-- Attachment M, IV.B.
select
    location,
    hour_end,
    r3(sum(loss_mwh)) as quantity_mwh,
    -r2(sum(times(loss_mwh, lip))) as amount
from through_losses
where charge_type = 'loss_credit'
group by location, hour_end
