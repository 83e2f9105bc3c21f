-- One row per hour that the operator has published totals for.
select * exclude (source_id, line) from market_totals
