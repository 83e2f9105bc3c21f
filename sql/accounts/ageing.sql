-- One row per participant: its open invoices by days overdue, less its unapplied payments.
with items as (
    select
        participant,
        open,
        days_overdue
    from invoice_balances
    union all by name
    select
        participant,
        -left_over as unapplied
    from loose_cash
    where state = 'unapplied'
)

select
    participant,
    coalesce(sum(open) filter (open > 0 and days_overdue = 0), 0)::decimal(18, 2) as not_due,
    coalesce(sum(open) filter (days_overdue between 1 and 30), 0)::decimal(18, 2) as days_1_30,
    coalesce(sum(open) filter (days_overdue between 31 and 60), 0)::decimal(18, 2) as days_31_60,
    coalesce(sum(open) filter (days_overdue between 61 and 90), 0)::decimal(18, 2) as days_61_90,
    coalesce(sum(open) filter (days_overdue > 90), 0)::decimal(18, 2) as over_90,
    coalesce(sum(open) filter (open < 0), 0)::decimal(18, 2) as credits,
    coalesce(sum(items.unapplied), 0)::decimal(18, 2) as unapplied,
    (coalesce(sum(open), 0) + coalesce(sum(items.unapplied), 0))::decimal(18, 2) as balance
from items
group by all
