-- One row per invoiced day and stage, side and charge type: what their statements, or our versions, give to be billed.
-- An invoice bills the change from one statement to the next. Where several pairs could be meant, the nearest is taken.
with totals as (
    select
        'theirs' as side,
        operating_day,
        step,
        charge_type,
        sum(amount) as amount,
        0 as lines
    from their_parts
    inner join their_statements using (operating_day, stage)
    semi join invoiced_days using (operating_day)
    group by all
    union all
    select
        'ours' as side,
        operating_day,
        version as step,
        charge_type,
        sum(amount) as amount,
        count(*) as lines
    from our_charges
    inner join versions using (operating_day, run_id)
    semi join invoiced_days using (operating_day)
    semi join billed_participants using (participant)
    group by all
),

steps as (
    select
        'theirs' as side,
        operating_day,
        step,
        stage as own_stage,
        reached
    from their_statements
    union all
    select
        'ours' as side,
        operating_day,
        version as step,
        our_stage as own_stage,
        reached
    from versions
),

-- Step 0 is the day before anything was stated.
starts as (
    select * from steps
    union
    select * replace (0 as step, '' as own_stage, -1 as reached) from steps
),

spans as (
    select
        invoiced_days.*,
        later.side,
        later.step as later_step,
        earlier.step as earlier_step
    from invoiced_days
    left join stages using (stage)
    inner join steps as later using (operating_day)
    inner join starts as earlier using (side, operating_day)
    cross join asked
    where earlier.step < later.step and case
        when is_missing then later.step = 1
        -- One invoice may bill any change, but all that are kept must add up to a whole statement.
        when stage = '' then earlier.step = 0 or given = 'invoice'
        when side = 'ours' and not is_own_store then later.own_stage = stage and earlier.step = later.step - 1
        when stage_rank is null then later.own_stage = stage and earlier.step > 0
        else later.reached = stage_rank and earlier.reached = stage_rank - 1
    end
),

entries as (
    select
        spans.*,
        charge_type,
        if(step = later_step, amount, -amount) as amount,
        lines
    from spans
    inner join totals using (side, operating_day)
    where step in (earlier_step, later_step)
    union all by name
    select
        spans.*,
        charge_type,
        invoiced_amount
    from spans
    inner join invoiced_lines using (operating_day, stage)
),

amounts as (
    select
        * exclude (amount, lines, invoiced_amount),
        sum(amount)::decimal(18, 2) as amount,
        sum(lines) as lines,
        abs(coalesce(sum(amount), 0) - coalesce(sum(invoiced_amount), 0)) as gap
    from entries
    group by all
),

distances as (
    select
        *,
        sum(gap) over (partition by operating_day, stage, side, later_step, earlier_step) as distance
    from amounts
)

select * from distances
qualify rank() over (partition by operating_day, stage, side order by distance, earlier_step, later_step) = 1
