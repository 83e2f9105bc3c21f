-- One row per claim, with how much of it the latest statement of its day has refunded.
-- A line that is absent there is refunded only if we never had it, and the statement has all else of its place.
-- One that is now stated by the day is refunded if that day matches.
with lines as (
    select
        line_key(operating_day, '', place, charge_type, hour_end) as line_key,
        their_amount as later_amount,
        state
    from compared_lines
),

whole_places as (
    select
        operating_day,
        place,
        true as is_whole
    from compared_lines
    group by all
    having count(their_amount) > 0 and bool_and(their_amount is not null or state = 'matched')
),

now as (
    select
        claim_id,
        operating_day,
        their_amount - our_amount as claimed_amount,
        case
            when lines.later_amount is not null then their_amount - lines.later_amount
            when days.state = 'matched' or (our_amount = 0 and is_whole and days.state is null) then claimed_amount
            else 0
        end as moved,
        coalesce(lines.state, 'matched') as line_state
    from claimed_lines
    left join whole_places using (operating_day, place)
    left join lines on line_key(operating_day, '', place, charge_type, hour_end) = lines.line_key
    left join lines as days on line_key(operating_day, '', place, charge_type, null::timestamptz) = days.line_key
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
