-- One row per line of each month's latest version.
select
    month,
    participant,
    location as reference,
    charge_type,
    amount,
    version
from stored.latest_monthly_charges()
inner join stored.versions() using (run_id)
where month is not null
