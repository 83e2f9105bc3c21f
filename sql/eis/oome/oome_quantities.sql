-- One row per resource and interval under a directive that can earn a credit. Attachment AE 4.4(c).
with directed as (
    select
        oome_directives.*,
        scheduled_mwh,
        lip,
        curve,
        coalesce(telemetry_mw, actual_mwh) as output_mw,
        coalesce(from_mw, scheduled_mwh) as origin_mw,
        economic_point(curve, lip) as economic_mw,
        -- A directive must move the output as well as the sale.
        case
            when directed_mw > greatest(scheduled_mwh, origin_mw) then 'up'
            when directed_mw < least(scheduled_mwh, origin_mw) then 'down'
            else 'none'
        end as direction
    from oome_directives
    inner join hourly_quantities using (location, hour_end)
    inner join hourly_prices using (location, hour_end)
    left join good_telemetry using (location, interval_end)
    left join offer_curves using (location, hour_end)
    cross join tariff
    where tariff.oome.paid
)

select
    *,
    case direction
        when 'up' then least(directed_mw, output_mw)
        when 'down' then greatest(directed_mw, output_mw)
    end as delivered_mw,
    -- MW that the resource already ran at, or would have run at for profit, were not lost to the directive.
    case direction
        when 'up' then greatest(scheduled_mwh, origin_mw, economic_mw)
        when 'down' then least(scheduled_mwh, origin_mw, economic_mw)
    end as undirected_mw
from directed
