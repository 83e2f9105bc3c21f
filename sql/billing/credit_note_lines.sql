-- One row per line of the batch that is cancelled, reversed. Each of its invoices gets a credit note that cites it.
select
    earlier.* exclude (run_id) replace (
        last_invoice_number + 1 + invoice_number - min(invoice_number) over () as invoice_number,
        invoice_number as cites_invoice,
        -amount as amount
    )
from earlier_invoice_lines as earlier
cross join numbering
