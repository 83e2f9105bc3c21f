-- One row per curtailment that covers intervals which no congestion event does.
select
    location,
    count(*) as measure,
    format('curtailment {} has no congestion in {}', instruction_id, counted(count(*), 'interval')) as detail,
    source_id,
    line
from instructed_intervals
inner join system_conditions using (interval_end)
where kind = 'curtailment' and not is_congested
group by location, instruction_id, source_id, line
