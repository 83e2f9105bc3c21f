-- One row per node whose price may reach an amount: a location's, one that weights a load's, or an end of a right.
select node from location_limits
union
select node from load_weights
semi join registered_locations using (location)
union
select unnest([source, sink]) as node from congestion_rights
