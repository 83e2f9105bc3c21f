-- One row per participant and charge type: what closing the month that ends on the date books. Accounts 6.
-- `prior_period` is all that earlier days now come to, less what earlier closes booked, so each cent is booked once.
with items as (
    select
        *,
        if(invoice_date is null, 'version', 'invoice') as origin
    from booked_lines
    union all by name
    select
        *,
        'estimate' as origin
    from estimated_lines
    union all by name
    select
        participant,
        operator_account,
        charge_type,
        month as counts_on,
        -booked as amount,
        'close' as origin
    from closed_months
),

sums as (
    select
        date_trunc('month', as_at)::date as month,
        participant,
        operator_account,
        charge_type,
        sum(if(counts_on >= month and origin = 'invoice', amount, 0))::decimal(18, 2) as invoiced,
        sum(if(counts_on >= month and origin = 'version', amount, 0))::decimal(18, 2) as not_invoiced,
        sum(if(counts_on >= month and origin = 'estimate', amount, 0))::decimal(18, 2) as estimate_amount,
        sum(if(counts_on < month, amount, 0))::decimal(18, 2) as prior_period,
        sum(amount)::decimal(18, 2) as booked,
        sum(if(origin = 'close' or invoice_date <= as_at, 0, amount))::decimal(18, 2) as accrued
    from items
    cross join asked
    where counts_on <= as_at
    group by month, participant, operator_account, charge_type
)

select * from sums
where invoiced <> 0 or not_invoiced <> 0 or estimate_amount <> 0 or prior_period <> 0 or accrued <> 0
