-- One row per resource and interval under a paid directive or a decommitment, in $/h. Attachment AE 8.6.6.
with lost_reserves as (
    select
        location,
        interval_end,
        sum(valued(positive_part(-added_mw), positive_part(price - day_ahead_price))) as lost_rate
    from reserve_intervals
    semi join interval_instructions using (location, interval_end)
    group by all
),

directed as (
    select
        economic_points.*,
        instruction_id,
        directed_mw,
        day_ahead_price,
        coalesce(lost_rate, 0)::decimal(28, 8) as lost_reserve_rate,
        case
            when is_decommitted or directed_mw < economic_mw then 'down'
            when directed_mw > economic_mw then 'up'
            when directed_mw = economic_mw then 'none'
        end as direction,
        if(direction = 'up', curve_cost(curve, economic_mw, billable_mw), null) as offer_cost_rate
    from economic_points
    inner join hourly_positions using (location, hour_end)
    left join oome_directives using (location, interval_end, hour_end)
    left join lost_reserves using (location, interval_end)
    where earns_out_of_merit
)

select
    * exclude (curve),
    case direction
        when 'up' then positive_part(offer_cost_rate - times(price, positive_part(billable_mw - economic_mw)))
        when 'down' then valued(positive_part(day_ahead_mw - billable_mw), positive_part(price - day_ahead_price))
        when 'none' then 0
    end::decimal(28, 8) as out_of_merit_rate
from directed
