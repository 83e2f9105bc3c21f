-- One row per line of every published version of a day.
select
    lines.operating_day,
    version,
    participant,
    location,
    hour_end,
    charge_type,
    amount,
    asset_owner,
    quantity_mwh,
    price
from stored.charges() as lines
inner join stored.versions() using (run_id)
where month is null
