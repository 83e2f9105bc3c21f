-- One row per input file ever ingested.
select * exclude (source_id, precedence) from stored.sources()
