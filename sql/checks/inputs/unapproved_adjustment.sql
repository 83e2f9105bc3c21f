-- One row per ingest whose adjustments of the day need a second name.
select
    1 as measure,
    concat('the adjustments of event ', event, ' come to ', amount) as detail,
    source_id,
    line
from unapproved_adjustments
