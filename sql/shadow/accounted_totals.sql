-- One row per kind of document, state, and reason for not comparing. Together they are the operator's whole total.
with lines as (
    select
        'statement' as document,
        state,
        charge_type,
        why_not,
        their_amount,
        difference
    from compared_lines
    union all
    select
        'invoice' as document,
        state,
        charge_type,
        why_not,
        own_amount as their_amount,
        difference
    from checked_invoices
    where invoiced_amount is not null or due_amount <> 0
)

select
    document,
    state,
    if(state = 'not compared', charge_type, null) as charge_type,
    if(state = 'not compared', why_not, null) as why_not,
    count(*) as lines,
    coalesce(sum(their_amount), 0)::decimal(18, 2) as their_amount,
    coalesce(sum(abs(their_amount)), 0)::decimal(18, 2) as gross_amount,
    sum(difference) filter (state in ('matched', 'different'))::decimal(18, 2) as difference
from lines
group by all
