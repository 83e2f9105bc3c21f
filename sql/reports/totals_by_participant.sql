-- One row per participant, in this version or the one before.
with sums as (
    select
        participant,
        sum(amount) as total,
        sum(earlier_amount) as earlier_total,
        count(*) filter (where difference <> 0) as changed_lines
    from line_changes
    group by participant
),

notes as (
    select
        participant,
        note
    from statement_totals
    semi join registered_locations using (participant)
)

select
    participant,
    coalesce(total, 0) as total,
    coalesce(earlier_total, 0) as earlier_total,
    coalesce(total - earlier_total, 0) as difference,
    coalesce(changed_lines, 0) as changed_lines,
    note
from sums
full join notes using (participant)
