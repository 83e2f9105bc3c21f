-- One row per invoice ever issued or about to be: how far its number is from its place in line.
with invoices as (
    select distinct
        invoice_number,
        participant
    from invoice_lines
    where invoice_number is not null
    union all by name
    select * from earlier_invoices
),

placed as (
    select
        *,
        row_number() over (order by invoice_number, participant) as place
    from invoices
)

select
    abs(invoice_number - place) as measure,
    concat(participant, ' has invoice ', invoice_number, '; expected ', place) as detail
from placed
