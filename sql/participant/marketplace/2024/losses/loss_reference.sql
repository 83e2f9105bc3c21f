-- One row per hour for which the operator has published what the loss surplus's weights are measured from.
select
    hour_end,
    pool_reference,
    is_fallback
from published_totals
where pool = 'loss' and pool_reference is not null
