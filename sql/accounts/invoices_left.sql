-- One row per invoice that can take a payment: what the fixed settlements leave of it.
with fixed as (
    select
        invoice_number,
        sum(applied) as applied
    from fixed_settlements
    group by all
)

select payable_invoices.* replace ((total - coalesce(applied, 0))::decimal(18, 2) as total)
from payable_invoices
left join fixed using (invoice_number)
where abs(total) > abs(coalesce(applied, 0))
