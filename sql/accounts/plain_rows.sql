-- One row per bank row that neither confirms a payment nor names one that it returns. `rest` has not come back.
select
    counted_rows.*,
    (amount + coalesce(returned, 0))::decimal(18, 2) as rest,
    coalesce(fault, case
        when reverses is not null then concat('it reverses ', reverses, ', which is no earlier payment that it can')
        when is_against_invoice and amount > 0 and meaning is null
            then concat('invoice ', invoice, ' is a credit, and no payment of it has that amount')
    end) as cause
from counted_rows
anti join confirmations using (payment_id)
anti join named_returns as returning_rows using (payment_id)
left join named_returns on counted_rows.payment_id = named_returns.returned_id
