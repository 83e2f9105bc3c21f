-- One row per day, stage and charge type that is invoiced, over all invoices. `own_amount` is that of those checked.
-- If any line of a day has no stage, the day's lines are all taken together.
with lines as (
    select
        invoice_rows.* exclude (amount),
        if(bool_or(stage = '') over (partition by operating_day), '', stage) as billed_stage,
        charge_type,
        file,
        (their_sign * amount)::decimal(18, 2) as amount,
        if(
            given = 'invoice', event is null,
            coalesce(is_within(operating_day, first_day, last_day, only_days), not has_period)
        ) and coalesce(stage = asked_stage or stage = '', true) as is_checked
    from invoice_rows
    inner join stage_names using (their_stage)
    inner join charge_names using (their_charge)
    inner join bill_sources using (source_id)
    cross join asked
    where coalesce(participant = asked_participant, true)
),

counted as (
    select
        *,
        count(*) over (partition by operating_day, billed_stage, their_charge, amount) as copies
    from lines
)

select
    operating_day,
    billed_stage as stage,
    charge_type,
    sum(amount)::decimal(18, 2) as invoiced_amount,
    sum(amount) filter (is_checked)::decimal(18, 2) as own_amount,
    bool_or(is_checked) as is_checked,
    bool_or(copies > 1 and amount <> 0) as has_copies,
    string_agg(distinct invoice_id, ' and ' order by invoice_id) as invoices,
    string_agg(distinct file, ', ' order by file) as file,
    cited_lines(list(line order by file, line)) as file_lines
from counted
group by all
