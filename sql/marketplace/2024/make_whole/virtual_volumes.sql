-- One row per virtual location and hour: an offer bears make-whole payments on its full MW, and a bid none.
-- State of the Market 2025.
select
    location,
    hour_end,
    (12 * positive_part(-day_ahead_mw))::decimal(14, 3) as imbalance_sum_mw
from hourly_positions
where kind = 'virtual'
