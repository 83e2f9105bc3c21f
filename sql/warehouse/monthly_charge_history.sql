-- One row per line of every published version of a month.
select
    month,
    participant,
    location as reference,
    charge_type,
    amount,
    version
from stored.charges()
inner join stored.versions() using (run_id)
where month is not null
