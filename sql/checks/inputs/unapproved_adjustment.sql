-- One row per ingest or retraction whose adjustments of the day need a second person's approval.
select
    1 as measure,
    concat('the adjustments of event ', event, ' are among new ones that move ', amount) as detail,
    'Another person than its sender approves it: settle approve ' || event as remedy
from unapproved_adjustments
