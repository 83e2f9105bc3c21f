-- One row per invoice up to the date: what was paid, what is open, and the day on which it was paid in full.
with settled as (
    select
        invoice_number,
        sum(applied) as paid,
        max(applied_on) as last_applied_on,
        bool_or(how in ('write-off', 'default')) as is_written_off
    from settlements
    group by all
)

select
    invoice_number,
    batch,
    participant,
    invoice_date,
    due_date,
    total,
    coalesce(settled.paid, 0)::decimal(18, 2) as paid,
    coalesce(cancels, if(cancelled_on <= as_at, cancelled_by, null)) as cancelled_with,
    if(cancelled_with is null, total - coalesce(settled.paid, 0), 0)::decimal(18, 2) as open,
    if(open = 0, last_applied_on, null) as paid_in_full_on,
    if(open > 0, positive_part(as_at - due_date), 0) as days_overdue,
    case
        when cancels is not null then 'credit note'
        when cancelled_with is not null then 'cancelled'
        when open = 0 and is_written_off then 'written off'
        when open = 0 then 'paid'
        when days_overdue > 0 then 'overdue'
        else 'open'
    end as state
from issued
cross join asked
left join settled using (invoice_number)
where invoice_date <= as_at
