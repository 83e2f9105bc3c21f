-- One row per finding of the validation. The measure is 2 if it blocks, and otherwise 1.
select
    if(is_blocking, 2, 1) as measure,
    case when is_blocking then 'blocks' when is_holding then 'holds' else 'warns' end as effect,
    detail,
    at_stake,
    value_keys,
    case
        when finding = 'unused_meter' then 'To settle on it, send the finer rows again with the column deleted true.'
        when finding = 'changed_parameter' then 'To explain it, give its entry a reason = "..." beside its values.'
        when finding = 'changed_owner' then 'To date it, retract that ingest and give the row an effective_from.'
        when role = 'meter' and takes_estimates then how_to_estimate(operating_day)
    end as remedy,
    source_id,
    line
from suspect_values
cross join settled_day
left join feed_roles using (feed)
where not is_accepted
