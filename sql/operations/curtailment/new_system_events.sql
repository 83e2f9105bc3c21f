-- One row: the congestion, without which a curtailment does not bind.
select
    event_id,
    'congestion' as kind,
    start_time,
    end_time,
    flowgate
from request
