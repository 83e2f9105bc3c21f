-- One row per calculated demand response resource whose host is not a registered load.
select
    hosted.location,
    1 as measure,
    concat('its host ', hosted.host_location, ' is not a registered load') as detail,
    hosted.source_id,
    hosted.line
from registered_locations as hosted
left join registered_locations as host on hosted.host_location = host.location
where hosted.is_calculated and hosted.host_location is not null and host.kind is distinct from 'load'
