-- One row per line of each day's latest version.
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
from stored.latest_charges() as lines
inner join stored.versions() using (run_id)
where month is null
