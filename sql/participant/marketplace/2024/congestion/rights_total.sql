-- No rows: a participant cannot see the market's rights, and takes the shortfall from the published totals.
select null::decimal(18, 2) as rights_amount
where false
