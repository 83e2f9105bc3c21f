-- One row per reference and participant with a line. A line of the operator's own account is on no invoice.
with operators as (
    select distinct
        location,
        participant,
        operator_account
    from location_days
    where operator_account
)

select distinct
    location,
    participant,
    null::date as effective_from,
    asset_owner,
    coalesce(operator_account, false) as operator_account
from charges
left join operators using (location, participant)
