-- One row per hour, on a day with loss components: the resources' mean loss component, weighted by their output, and
-- whether no withdrawal's is above it. A participant needs both to work out its share.
with reference as (
    select
        hour_end,
        sum(positive_sum_mw) filter (where kind = 'resource')::decimal(18, 3) as output_sum_mw,
        sum(valued(positive_sum_mw, mean_loss)) filter (where kind = 'resource')::decimal(28, 7) as loss_sum,
        max(mean_loss) filter (where kind in ('load', 'interface') and positive_sum_mw > 0) as highest_loss
    from loss_hours
    group by hour_end
)

select
    hour_end,
    if(output_sum_mw > 0, r4(loss_sum, output_sum_mw), 0) as pool_reference,
    coalesce(highest_loss <= pool_reference, false) as is_fallback
from reference
