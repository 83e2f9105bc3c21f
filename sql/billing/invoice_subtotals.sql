-- One row per participant and asset owner, where the versions being billed have lines of several of its owners.
select
    participant,
    asset_owner,
    sum(if(lines.run_id = unbilled.run_id, amount, -amount))::decimal(18, 2) as subtotal
from unbilled_versions as unbilled
inner join version_charges as lines on lines.run_id in (unbilled.run_id, unbilled.earlier_run_id)
anti join operator_accounts as accounts on lines.run_id = accounts.run_id and lines.location = accounts.location
group by participant, asset_owner
qualify count(*) over (partition by participant) > 1
