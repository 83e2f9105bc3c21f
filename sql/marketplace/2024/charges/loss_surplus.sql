-- One row per load or interface and hour: its withdrawal, times how far its loss component is above the resources'.
-- Where none is above, it is the withdrawal alone. Market Protocols 3.1.
select
    location,
    hour_end,
    valued(positive_sum_mw, if(is_fallback, 1, positive_part(mean_loss - pool_reference)))::decimal(22, 7)
        as loss_weight_sum_mw
from loss_hours
inner join loss_reference using (hour_end)
where kind in ('load', 'interface')
