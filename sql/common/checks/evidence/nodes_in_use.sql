-- One row per node whose price may reach an amount: those of the locations, and those that weight a load's price.
select node from location_limits
union
select node from load_weights
semi join registered_locations using (location)
