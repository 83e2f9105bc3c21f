-- One row per line of the next batch. Each participant with a line gets the next number.
-- The lines of the operator's own account are on no invoice, and have none.
-- A day of a cancelled invoice is billed as one net version, which cites that invoice.
with replaced as (
    select
        participant,
        operating_day,
        month is not null as is_month,
        charge_id,
        max(invoice_number) as cancelled_invoice
    from cancelled_lines
    group by all
),

last_versions as (
    select
        operating_day,
        is_month,
        max(version) as last_version,
        arg_max(stage, version) as last_stage
    from (
        select
            *,
            month is not null as is_month
        from unbilled_versions
    ) as unbilled
    semi join replaced using (operating_day, is_month)
    group by operating_day, is_month
),

netted as (
    select
        participant,
        operating_day,
        month,
        coalesce(last_version, version) as version,
        coalesce(last_stage, stage) as stage,
        charge_type,
        operator_account,
        sum(amount)::decimal(18, 2) as amount
    from (
        select
            *,
            month is not null as is_month
        from version_lines
    ) as differences
    left join last_versions using (operating_day, is_month)
    group by all
    having sum(amount) <> 0
),

corrections as (
    select
        later.*,
        coalesce(any_value(cancelled_invoice), max(earlier.invoice_number)) as cites_invoice
    from netted as later
    left join replaced
        on
            later.participant = replaced.participant and later.operating_day = replaced.operating_day
            and replaced.is_month = (later.month is not null)
    left join earlier_invoice_lines as earlier
        on
            later.participant = earlier.participant and later.operating_day = earlier.operating_day
            and later.month is not distinct from earlier.month and later.version > earlier.version
    group by all
),

lines as (
    select * from corrections
    union all by name
    select
        other_lines.* replace (coalesce(cites_invoice, cancelled_invoice) as cites_invoice),
        other_lines.participant is null as operator_account
    from other_lines
    left join replaced using (participant, charge_id)
)

select
    if(operator_account, null, last_invoice_number + dense_rank() over (order by operator_account, participant))
        as invoice_number,
    lines.* exclude (operator_account)
from lines
cross join numbering
