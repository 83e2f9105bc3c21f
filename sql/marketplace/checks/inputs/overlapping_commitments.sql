-- One row per pair of live commitments of one kind that overlap at a location within the day.
with today as (
    select * from resource_commitments
    where
        is_live
        and start_time < (select max(interval_end) from intervals)
        and end_time > (select min(interval_start) from intervals)
)

select
    location,
    1 as measure,
    format('{} commitments {} and {} overlap', kind, one.commitment_id, other.commitment_id) as detail,
    other.source_id,
    other.line
from today as one
inner join today as other using (location, kind)
where
    one.commitment_id < other.commitment_id
    and covers(one.start_time, one.end_time, other.start_time, other.end_time)
