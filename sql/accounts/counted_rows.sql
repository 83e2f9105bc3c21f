-- One row per movement at the bank. What it `reverses` is named by the row that first reported that.
select bank_rows.* replace (coalesce(reversed.first_id, reverses) as reverses)
from bank_rows
anti join repeats using (payment_id)
left join repeats as reversed on reverses = reversed.payment_id
