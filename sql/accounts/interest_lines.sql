-- One row per late invoice and party: the interest that a batch of this date bills or credits. Accounts 3.
-- It is what is due in all, less what was billed before. The operator's account has no participant.
with ended as (
    select
        invoice_number as cites_invoice,
        batch,
        participant,
        due as late_interest
    from interest_due
    inner join issued using (invoice_number)
    where due <> billed_interest
),

shares as (
    select
        cites_invoice as pool,
        -late_interest as pool_amount,
        invoice_number as location,
        cites_invoice as hour_end,  -- `allocate` passes this column on.
        -total as weight
    from ended
    inner join issued using (batch)
    where late_interest > 0 and total < 0
),

parts as (
    select
        cites_invoice,
        participant,
        'late_interest' as charge_type,
        late_interest as amount
    from ended
    union all
    select
        hour_end as cites_invoice,
        participant,
        'interest_credit' as charge_type,
        amount
    from allocate('shares')
    inner join issued on location = invoice_number
    union all
    select
        cites_invoice,
        null as participant,
        'interest_credit' as charge_type,
        -late_interest as amount
    from ended
    where cites_invoice not in (select shares.pool from shares)
    union all
    select
        cites_invoice,
        participant,
        charge_type,
        -amount as amount
    from billed_other_lines
    semi join ended using (cites_invoice)
    where charge_id is null
)

select
    participant,
    charge_type,
    cites_invoice,
    concat('Invoice ', cites_invoice, ' was not paid on time') as reason,
    sum(amount)::decimal(18, 2) as amount
from parts
group by participant, charge_type, cites_invoice
having sum(amount) <> 0
