-- One row per congestion right and hour in which it counts. Market Protocols 3.1 and 5.
with counting as (
    select
        congestion_rights.*,
        hour_end
    from congestion_rights
    semi join registered_locations using (location)
    inner join peak_hours on holds_hour(start_time, end_time, hour_end)
    where hours in ('all', if(is_on_peak, 'on_peak', 'off_peak'))
)

select
    counting.*,
    at_source.congestion as source_congestion,
    at_sink.congestion as sink_congestion
from counting
left join day_ahead_prices as at_source on counting.source = at_source.node and counting.hour_end = at_source.hour_end
left join day_ahead_prices as at_sink on counting.sink = at_sink.node and counting.hour_end = at_sink.hour_end
