-- One row per commitment by the operator that begins in the day, with any local market power in its hours.
-- Attachment AF 3.2.2, 3.2.4.
with powers as (
    select
        commitment_id,
        arg_min(local_power, hour_end) as local_power
    from commitment_hours
    inner join local_power using (location, hour_end)
    group by commitment_id
)

select
    resource_commitments.*,
    hour_end,
    local_power
from resource_commitments
inner join intervals on first_interval_end = interval_end
left join powers using (commitment_id)
where kind <> 'self'
