-- One row per line of the operator's account and thing that it balances. With no such account the location is null.
with auction_lines as (
    select
        hour_end,
        'auction_charge' as item,
        amount
    from auction_charge
    union all
    select
        hour_end,
        'auction_revenue' as item,
        amount
    from auction_revenue
    union all
    select
        hour_end,
        'auction_shortfall' as item,
        amount
    from auction_shortfall
),

congestion_lines as (
    select
        hour_end,
        'congestion_right' as item,
        amount
    from congestion_right
    union all
    select
        hour_end,
        'congestion_shortfall' as item,
        amount
    from congestion_shortfall
    union all
    select
        hour_end,
        'congestion rent' as item,
        r2(sum(rent_rate)) as amount
    from congestion_rents
    group by hour_end
),

balanced as (
    select
        hour_end,
        'fee_revenue' as charge_type,
        'administration_fee' as item,
        amount
    from administration_fee
    union all
    select
        hour_end,
        'auction_fund' as charge_type,
        lines.item,
        amount
    from auction_lines as lines
    union all
    select
        hour_end,
        'congestion_fund' as charge_type,
        lines.item,
        amount
    from congestion_lines as lines
    cross join rights_total
)

select
    (select min(location) filter (where operator_account) from registered_locations) as location,
    hour_end,
    charge_type,
    item,
    sum(amount)::decimal(18, 2) as total
from balanced
group by hour_end, charge_type, item
