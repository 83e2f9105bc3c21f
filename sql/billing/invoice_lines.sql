-- One row per line of the next batch. Each participant with a line gets the next number.
-- The lines of the operator's own account are on no invoice, and have none.
with corrections as (
    select
        later.*,
        max(earlier.invoice_number) as cites_invoice
    from version_lines as later
    left join earlier_invoice_lines as earlier
        on
            later.participant = earlier.participant and later.operating_day = earlier.operating_day
            and later.version > earlier.version
    group by all
),

lines as (
    select * from corrections
    union all by name
    select
        *,
        participant is null as operator_account
    from other_lines
)

select
    if(operator_account, null, last_invoice_number + dense_rank() over (order by operator_account, participant))
        as invoice_number,
    lines.* exclude (operator_account)
from lines
cross join numbering
