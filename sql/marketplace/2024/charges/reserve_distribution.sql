-- One row per load or interface and hour: its weight in the cost of reserve. Market Protocols 3.1.
select * from withdrawals
