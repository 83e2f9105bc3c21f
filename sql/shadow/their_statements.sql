-- One row per day and stage that the operator has stated. `step` is their order within the day.
-- A stage outside the calendar follows the latest one that came before it.
with received as (
    select
        operating_day,
        stage,
        max(precedence) as precedence,
        bool_or(event is null) as is_given,
        min(event) as first_event,
        max(event) as last_event
    from their_parts
    inner join bill_sources using (source_id, precedence)
    group by all
),

ranked as (
    select
        received.*,
        stage_rank is null as is_extra,
        coalesce(stage_rank, max(stage_rank) over (partition by operating_day order by precedence), 0) as reached
    from received
    left join stages using (stage)
),

stepped as (
    select
        *,
        row_number() over (partition by operating_day order by reached, is_extra, precedence) as step,
        count(*) over (partition by operating_day) as steps
    from ranked
)

select
    stepped.*,
    case
        when given = 'invoice' or (given = 'statement' and not is_given) then false
        when not is_within(operating_day, first_day, last_day, only_days) then false
        else coalesce(stage = asked_stage, step = steps)
    end as is_compared
from stepped
cross join asked
