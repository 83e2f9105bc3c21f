-- One row per calculated demand response resource and interval of the day. Attachment AE 4.1.2.1.
-- A missing load or baseline in a commitment leaves the output null, and the input gate blocks the day.
with since_commitment as (
    select
        *,
        max(interval_number) filter (where not is_committed) over (
            partition by location order by interval_number
        ) as last_free_interval
    from response_history
),

measured as (
    select
        current.location,
        current.interval_end,
        current.hour_end,
        current.is_committed,
        coalesce(response_meter.mwh, current.load_mw) as load_mw,
        before.load_mw as load_before_mw,
        baselines.mwh + coalesce(adjustment_mw, 0) as baseline_mw
    from since_commitment as current
    left join response_history as before
        on current.location = before.location and current.last_free_interval = before.interval_number
    left join baselines on current.location = baselines.location and current.hour_end = baselines.hour_end
    left join response_meter
        on current.location = response_meter.location and current.hour_end = response_meter.hour_end
    left join baseline_adjustments on current.location = baseline_adjustments.location
    where current.interval_number >= 1
)

select
    *,
    case
        when not is_committed then 0
        when load_before_mw <= baseline_mw then positive_part(load_before_mw - load_mw)
        when load_before_mw > baseline_mw then positive_part(baseline_mw - load_mw)
    end::decimal(14, 3) as response_mw
from measured
