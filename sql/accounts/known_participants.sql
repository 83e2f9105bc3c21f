-- One row per participant that owns a location, has details, or was invoiced.
select participant from locations
union distinct
select participant from participant_details
union distinct
select participant from issued
