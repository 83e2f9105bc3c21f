-- One row per resource with a make-whole payment in either solution, and the energy that each is spread over.
select
    *,
    if(mwh = 0, 1, mwh) as paid_on,
    if(mitigated_mwh = 0, 1, mitigated_mwh) as mitigated_on
from solution_payments
