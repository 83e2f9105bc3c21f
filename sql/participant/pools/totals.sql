-- One row per hour that the operator has published the pool's totals for.
select published_totals.* exclude (source_id, line, is_rate) from published_totals
semi join pool using (pool)
