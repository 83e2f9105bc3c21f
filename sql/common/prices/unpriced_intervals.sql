-- One row per location and interval that needs a price, and has neither one nor an estimate. Attachment AE 4.4(d).
select
    location,
    interval_end as period_end
from estimated_prices
where price is null
