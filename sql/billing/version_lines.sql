-- One row per participant, day, version and charge type: what an unbilled version changed from the one before it.
-- `unbilled_versions` pairs each version with that one.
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
        month,
        version,
        stage,
        charge_type,
        is_operators as operator_account,
        sum(signed_amount)::decimal(18, 2) as amount,
        sum(sum(signed_amount)) over (partition by participant, operating_day, month, is_operators, charge_type)
            as net
    from signed
    group by participant, operating_day, month, version, stage, charge_type, is_operators
)

select * exclude (net) from differences
where amount <> 0
-- A participant whose day these versions leave as it was, such as an owner by mistake, is not billed for it.
qualify bool_or(net <> 0) over (partition by participant, operating_day, month, operator_account)
