-- One row per write-off against the market and party: what a batch of this date bills for it, once. Accounts 4.
-- The other participants of its batch share it. Its creditors are covered for what they are short by, and what
-- remains goes to the operator, which has no participant.
with defaults as (
    select
        payment_id as charge_id,
        invoice_number as defaulted,
        participant as defaulter,
        batch,
        applied as amount
    from fixed_settlements
    where how = 'default' and payment_id not in (
        select billed.charge_id from billed_other_lines as billed
        where billed.charge_type = 'default_share'
    )
),

shares as (
    select
        charge_id as pool,
        amount as pool_amount,
        invoice_number as location,
        charge_id as hour_end,  -- `allocate` passes this column on.
        abs(total) as weight
    from defaults
    inner join issued using (batch)
    where participant <> defaulter
),

by_batch as (
    select
        batch,
        arg_max(charge_id, defaulted) as charge_id,
        max(defaulted) as defaulted,
        sum(amount) as lost,
        least(lost, any_value(owed - in_hand - kept_back)) as covered
    from defaults
    inner join batch_cash using (batch)
    group by batch
),

covers as (
    select
        batch as pool,
        -covered as pool_amount,
        invoice_number as location,
        charge_id as hour_end,
        -open as weight
    from by_batch
    inner join invoice_balances using (batch)
),

parts as (
    select
        participant,
        'default_share' as charge_type,
        defaulted as cites_invoice,
        charge_id,
        allocated.amount,
        defaulted
    from allocate('shares') as allocated
    inner join issued on location = invoice_number
    inner join defaults on hour_end = charge_id
    union all
    select
        participant,
        'default_cover' as charge_type,
        invoice_number as cites_invoice,
        charge_id,
        amount,
        defaulted
    from allocate('covers')
    inner join issued on location = invoice_number
    inner join by_batch on hour_end = charge_id
    union all
    select
        null as participant,
        'default_cover' as charge_type,
        defaulted as cites_invoice,
        charge_id,
        covered - lost as amount,
        defaulted
    from by_batch
)

select
    * exclude (defaulted) replace (amount::decimal(18, 2) as amount),
    concat('Invoice ', defaulted, ' was written off') as reason
from parts
where amount <> 0
