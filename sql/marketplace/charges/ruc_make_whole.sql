-- One row per resource and hour in which a period begins or a cancelled one would have. Attachment AE 8.6.5.
with payments as (
    select * from ruc_periods
    union all by name
    select * from ruc_cancellations
)

select
    location,
    hour_end,
    sum(amount)::decimal(18, 2) as amount
from payments
group by all
