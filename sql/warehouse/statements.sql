-- One row per participant and published version of a day.
with totals as (
    select
        stored_totals.operating_day,
        version,
        participant,
        total
    from stored.statement_totals() as stored_totals
    inner join stored.versions() using (run_id)
),

earlier as (
    select
        operating_day,
        version + 1 as version,
        participant,
        total as earlier_total
    from totals
)

select
    operating_day,
    version,
    stage,
    is_latest,
    participant,
    coalesce(totals.total, 0) as total,
    coalesce(earlier.earlier_total, 0) as earlier_total,
    coalesce(totals.total, 0) - coalesce(earlier.earlier_total, 0) as difference
from totals
full join earlier using (operating_day, version, participant)
inner join stored.runs() using (operating_day, version)
