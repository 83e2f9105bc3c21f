-- One row per location, day and name by which a statement may refer to it. A blank stands for the whole participant.
select
    operating_day,
    location,
    participant,
    unnest([location, settlement_location, price_node, '']) as name,
    unnest([1, 2, 3, 4]) as distance
from our_locations
semi join latest_versions using (run_id)
