-- One row per participant: by how many cents three figures differ. They are the total that its statement prints,
-- the stored lines that the statement has an hour for, and what the rules gave its locations.
with printed as (
    select
        participant,
        sum(amount::decimal(18, 2)) as line_total
    from charges
    semi join intervals using (hour_end)
    group by all
),

rule_lines as (
    select * from direct_lines
    union all by name
    select * from allocated_lines
),

ruled as (
    select
        participant,
        sum(amount) as rule_total
    from rule_lines
    left join registered_locations using (location)
    group by all
),

figures as (
    select
        participant,
        coalesce(total, 0) as total,
        coalesce(line_total, 0) as line_total,
        coalesce(rule_total, 0) as rule_total
    from statement_totals
    full join printed using (participant)
    full join ruled using (participant)
)

select
    ceil(100 * (greatest(total, line_total, rule_total) - least(total, line_total, rule_total)))::bigint as measure,
    concat(participant, ': statement ', total, ', its lines ', line_total, ', the rules ', rule_total) as detail
from figures
