-- One row per resource and hour: its band, and whether it is non-dispatchable. Attachment AE 4.1(d), 4.1(e).
select
    resource_hours.*,
    tolerance_of(
        max_mw, tariff.deviation.band_share, tariff.deviation.band_min_mw, tariff.deviation.band_max_mw
    ) as band_mw,
    case
        when status in ('test', 'start_up', 'shut_down') then true
        when not tariff.deviation.curtailment_rules then resource_type = 'intermittent'
        when status = 'exigent' then true
        else status <> 'available' and (resource_type = 'intermittent' or qf <> 'none')
    end as is_non_dispatchable
from resource_hours
cross join tariff
