-- One row per claim, with how much of it the latest statement of its day has refunded.
-- A line counts as restated only if that statement has its place and charge type, or drops a line that we never had.
with stated as (
    select
        operating_day,
        place,
        list(distinct charge_type) filter (is_daily) as daily_types,
        list(distinct charge_type) filter (not is_daily) as hourly_types
    from placed_parts
    group by all
),

lines as (
    select
        line_key(operating_day, '', place, charge_type, hour_end) as line_key,
        their_amount as later_amount,
        state
    from compared_lines
),

now as (
    select
        claim_id,
        operating_day,
        their_amount - our_amount as claimed_amount,
        list_contains(if(hour_end is null, daily_types, hourly_types), charge_type)
        or (our_amount = 0 and stated.place is not null) as is_restated,
        if(is_restated, their_amount - coalesce(later_amount, 0), 0) as moved,
        coalesce(state, 'matched') as line_state
    from claimed_lines
    left join stated using (operating_day, place)
    left join lines on line_key(operating_day, '', place, charge_type, hour_end) = lines.line_key
),

refunds as (
    select
        *,
        sign(claimed_amount) * least(positive_part(sign(claimed_amount) * moved), abs(claimed_amount)) as refunded,
        abs(claimed_amount - refunded) <= 0.01 or (refunded <> 0 and line_state = 'matched') as is_refunded
    from now
)

select
    claim_id,
    count(*) as lines,
    sum(claimed_amount)::decimal(18, 2) as claimed_amount,
    sum(refunded)::decimal(18, 2) as refunded_amount,
    case
        when bool_and(is_refunded) then 'refunded'
        when bool_or(refunded <> 0) then 'partly refunded'
        else 'open'
    end as state,
    any_value(stage) as latest_stage
from refunds
left join compared_statements using (operating_day)
group by claim_id
