-- One row per location that lacks readings in the month, as it does when a whole day never arrived.
select
    location,
    unmetered_hours as measure,
    concat('no reading in ', counted(unmetered_hours, 'hour')) as detail
from netted_months
where unmetered_hours > 0
