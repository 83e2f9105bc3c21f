-- One row per asset owner of each participant that has lines of several.
select
    participant,
    asset_owner,
    sum(amount) as amount
from charges
group by participant, asset_owner
qualify count(*) over (partition by participant) > 1
