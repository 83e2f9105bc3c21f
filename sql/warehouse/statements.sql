-- One row per participant and published version of a day or a month.
with versions as (
    select
        *,
        concat(operating_day, ' ', month) as period
    from stored.runs()
),

totals as (
    select
        period,
        version,
        participant,
        total
    from stored.statement_totals()
    inner join versions using (run_id)
),

earlier as (
    select
        period,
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
    coalesce(totals.total, 0) - coalesce(earlier.earlier_total, 0) as difference,
    month
from totals
full join earlier using (period, version, participant)
inner join versions using (period, version)
