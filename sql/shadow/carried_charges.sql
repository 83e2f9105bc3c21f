-- One row per charge type that is carried as billed, under our name for it if it has one.
select distinct
    charge_type,
    is_carried
from charge_names
where is_carried
