-- One row per finding that replaces nothing.
select * from parameter_flags
union all
select * from joint_unit_flags
union all
select * from variable_resource_flags
