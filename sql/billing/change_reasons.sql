-- One row per step and line that it moved, with the reason as its participant may see it: one of its own disputes, its
-- own data, data of the whole market such as prices, the rules, or any other participant's change.
-- A share of a pool goes to `others` whenever the same step corrected another participant's rows.
with step_owners as (
    select
        step,
        bool_or(location is null) as has_market_rows,
        coalesce(list(distinct coalesce(participant, '')) filter (where location is not null), []) as corrected_owners
    from corrected
    left join owners using (location)
    group by step
),

corrected_hours as (
    select distinct
        step,
        location,
        hour_end,
        true as is_corrected
    from corrected
),

changed_hands as (
    select
        step,
        location,
        true as has_changed_hands
    from corrected
    inner join owners using (location)
    where hour_end is null
    group by step, location
    having count(distinct participant) > 1
),

own_disputes as (
    select
        dispute_id,
        participant,
        dispute_id as own_dispute_id
    from disputes
)

select
    attributed_lines.*,
    own_dispute_id,
    case
        when own_dispute_id is not null then 'dispute'
        when kind in ('rules', 'parameters') then 'rules'
        when kind = 'dispute' then 'others'
        when has_changed_hands then 'own_data'
        when
            charge_type in (select allocations.charge_type from allocations)
            and corrected_owners not in ([], [participant])
            then 'others'
        when is_corrected then 'own_data'
        when has_market_rows then 'market_data'
        when list_contains(corrected_owners, participant) then 'own_data'
        else 'others'
    end as reason
from attributed_lines
left join own_disputes using (dispute_id, participant)
left join step_owners using (step)
left join changed_hands using (step, location)
left join corrected_hours using (step, location, hour_end)
