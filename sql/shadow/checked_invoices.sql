-- One row per invoiced day, stage and charge type, held against their statements or, if we have none, against ours.
-- Against ours in a participant's store, each line that was added up may differ by a cent of rounding.
with sides as (
    select
        operating_day,
        stage,
        charge_type,
        bool_or(is_missing) as is_missing,
        any_value(amount) filter (side = 'theirs') as stated_amount,
        any_value(amount) filter (side = 'ours') as our_amount,
        coalesce(any_value(lines) filter (side = 'ours'), 0) as lines,
        any_value(later_step) filter (side = 'ours') as version,
        bool_or(bool_or(side = 'theirs')) over (partition by operating_day, stage) as is_stated
    from billable_amounts
    group by operating_day, stage, charge_type
),

lines as (
    select
        *,
        coalesce(if(is_stated, stated_amount, our_amount), 0) as due_amount,
        coalesce(invoiced_amount, 0) - due_amount as difference
    from sides
    full join invoiced_lines using (operating_day, stage, charge_type)
    where is_checked or is_stated is not null
)

select
    lines.*,
    case
        when operating_day is null then 'they belong to no day'
        when is_stated then null
        when is_stated is null then 'we have no statement or version for their day and stage'
        when our_amount is null and (needs_whole_market or pool is not null or lacking is not null)
            then 'we have no statement for their day, and cannot work them out'
    end as why_not,
    case
        when is_carried and is_stated is not true then 'carried'
        when why_not is not null then 'not compared'
        when abs(difference) > greatest(tolerance, if(is_own_store and not is_stated, 0.05 + 0.01 * lines.lines, 0))
            then 'different'
        else 'matched'
    end as state
from lines
left join versions using (operating_day, version)
left join charge_rules using (run_id, charge_type)
left join carried_charges using (charge_type)
cross join asked
