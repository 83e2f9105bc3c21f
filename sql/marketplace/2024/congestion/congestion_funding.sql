-- One row on a day with paid rights: what they were paid beyond the congestion rent. A surplus stays in the uplift.
with collected as (
    select r2(coalesce(sum(rent_rate), 0)) as rent from congestion_rents
)

select
    rights_amount,
    rent,
    (select min(hour_end) from intervals) as hour_end,
    positive_part(-rights_amount - positive_part(rent))::decimal(18, 2) as amount
from rights_total
cross join collected
