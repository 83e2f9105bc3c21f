-- One row per invoice, day, version and charge type: what the version changed from the one before it.
-- `unbilled_versions` pairs each version with that one. Each participant with a line gets the next number.
with signed as (
    select
        unbilled.*,
        participant,
        charge_type,
        if(lines.run_id = unbilled.run_id, amount, -amount) as signed_amount
    from unbilled_versions as unbilled
    inner join version_charges as lines on lines.run_id in (unbilled.run_id, unbilled.earlier_run_id)
),

differences as (
    select
        participant,
        operating_day,
        version,
        stage,
        charge_type,
        sum(signed_amount)::decimal(18, 2) as amount
    from signed
    group by all
)

select
    last_invoice_number + dense_rank() over (order by participant) as invoice_number,
    differences.*
from differences
cross join numbering
where amount <> 0
