-- One row on a day with revenue rights: what they were paid beyond what the auctions collected.
with collected as (
    select coalesce(sum(amount), 0)::decimal(18, 2) as auction_charges from auction_charge
)

select
    hour_end,
    auction_charges,
    sum(auction_revenue.amount)::decimal(18, 2) as auction_revenues,
    positive_part(-auction_revenues - positive_part(auction_charges))::decimal(18, 2) as amount
from auction_revenue
cross join collected
group by hour_end, auction_charges
