-- One row per input row that stops the work.
select
    file,
    line,
    'distribution_factor' as column_name,
    distribution_factor::text as value,
    'is outside -1 to 1; write 20% as 0.2' as cause
from distribution_factors
where abs(distribution_factor) > 1
union all
select
    file,
    line,
    'commitment_id' as column_name,
    commitment_id as value,
    'is not a commitment of this day' as cause
from reliability_commitments
anti join commitment_hours using (commitment_id)
union all
select
    file,
    line,
    'zone' as column_name,
    zone as value,
    'is the zone of no registered location' as cause
from binding_zones
anti join registered_locations using (zone)
union all
select
    file,
    line,
    'unit' as column_name,
    unit as value,
    'has other limits in an earlier row' as cause
from joint_units
qualify (unit_min_mw, unit_max_mw) <> first((unit_min_mw, unit_max_mw)) over (partition by unit order by line)
