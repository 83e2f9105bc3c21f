-- One row per instruction to a load, interface or virtual location, which no rule reads.
select
    location,
    1 as measure,
    format('instruction {} names a location of kind {}', instruction_id, registered.kind) as detail,
    instructions.source_id,
    instructions.line
from instructions
inner join registered_locations as registered using (location)
where registered.kind <> 'resource'
