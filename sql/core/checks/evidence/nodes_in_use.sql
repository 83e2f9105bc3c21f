-- One row per node whose price may reach an amount. A market may override this.
select distinct node from location_limits
