-- One row per invoice that can take a payment: neither a credit note, nor cancelled by the date. Some are dated later.
select issued.*
from issued
cross join asked
where cancels is null and coalesce(cancelled_on > as_at, true) and total <> 0
