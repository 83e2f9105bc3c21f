-- One row per load or interface and hour: its weight in the deviation charges. Market Protocols 4.4.4.1.
select * from withdrawals
