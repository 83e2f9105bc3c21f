-- One row on a day with any congestion_right line: their sum, which the day's congestion rent has to cover.
select sum(amount)::decimal(18, 2) as rights_amount
from congestion_right
having bool_or(amount <> 0)
