-- One row per invoice, day, version and charge type: what the version changed from the one before it.
-- `unbilled_versions` pairs each version with that one. Each participant with a line gets the next number.
-- The lines of the operator's own account are on no invoice, and have none.
with signed as (
    select
        unbilled.*,
        participant,
        charge_type,
        coalesce(operator_account, false) as is_operators,
        if(lines.run_id = unbilled.run_id, amount, -amount) as signed_amount
    from unbilled_versions as unbilled
    inner join version_charges as lines on lines.run_id in (unbilled.run_id, unbilled.earlier_run_id)
    left join operator_accounts as accounts on lines.run_id = accounts.run_id and lines.location = accounts.location
),

differences as (
    select
        participant,
        operating_day,
        version,
        stage,
        charge_type,
        is_operators,
        sum(signed_amount)::decimal(18, 2) as amount
    from signed
    group by all
)

select
    if(is_operators, null, last_invoice_number + dense_rank() over (order by is_operators, participant))
        as invoice_number,
    differences.* exclude (is_operators)
from differences
cross join numbering
where amount <> 0
