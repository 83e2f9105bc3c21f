-- One row per participant: its open invoices by days overdue, less its unapplied payments.
with accounts_held as (
    select participant from invoice_balances
    union distinct
    select participant from open_items
)

select
    participant,
    coalesce(sum(open) filter (age = 'not_due'), 0)::decimal(18, 2) as not_due,
    coalesce(sum(open) filter (age = 'days_1_30'), 0)::decimal(18, 2) as days_1_30,
    coalesce(sum(open) filter (age = 'days_31_60'), 0)::decimal(18, 2) as days_31_60,
    coalesce(sum(open) filter (age = 'days_61_90'), 0)::decimal(18, 2) as days_61_90,
    coalesce(sum(open) filter (age = 'over_90'), 0)::decimal(18, 2) as over_90,
    coalesce(sum(open) filter (age = 'credits'), 0)::decimal(18, 2) as credits,
    coalesce(sum(open) filter (age = 'unapplied'), 0)::decimal(18, 2) as unapplied,
    coalesce(sum(open), 0)::decimal(18, 2) as balance
from accounts_held
left join open_items using (participant)
group by all
