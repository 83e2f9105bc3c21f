-- One row per day and stage that the checked invoices bill, and per day of their period that no invoice bills.
-- Unless it is stated, the period runs from the first to the last day that they bill for the first time.
with billed as (
    select distinct
        operating_day,
        stage
    from invoiced_lines
    where is_checked and operating_day is not null
),

period as (
    select
        coalesce(any_value(stated_first), min(operating_day)) as first_billed,
        coalesce(any_value(stated_last), max(operating_day)) as last_billed
    from asked
    left join billed on stage in ('', (select arg_min(stages.stage, stage_rank) from stages))
),

first_stages as (
    select
        operating_day,
        stage
    from their_statements
    where step = 1
    union
    select
        operating_day,
        our_stage as stage
    from versions
    where version = 1
),

begun as (
    select operating_day from invoiced_lines
    left join first_stages using (operating_day, stage)
    where stage = '' or first_stages.stage is not null
)

select
    *,
    false as is_missing
from billed
union all
select distinct
    operating_day,
    '' as stage,
    true as is_missing
from first_stages
anti join begun using (operating_day)
inner join period on operating_day between first_billed and last_billed
where exists (from invoice_rows)
