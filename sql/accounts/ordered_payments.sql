-- One row per payment of a run that stands, up to the date. What a run withheld is no payment.
select run_lines.* exclude (debit_invoice) from run_lines
cross join asked
where debit_invoice is null and paid_on <= as_at
