-- One row per storage location, which the rules as filed cannot settle.
select
    location,
    1 as measure,
    'it is storage, which no rulebook before marketplace-2024 settles' as detail
from registered_locations
where resource_type = 'storage' and kind = 'resource'
