-- One row per live RUC commitment with intervals in the day, and its payment. Attachment AE 8.6.5, 2.10.2.
with touched_hours as (
    -- An hour that several of a resource's periods touch counts for the earliest. Two may share an interval.
    select
        location,
        hour_end,
        arg_min(commitment_id, (start_time, commitment_id)) as commitment_id
    from ruc_intervals
    inner join resource_commitments using (commitment_id, location)
    group by location, hour_end
),

deployment as (
    select
        commitment_id,
        sum(amount)::decimal(18, 2) as deployment_amount
    from touched_hours
    inner join adjustments using (location, hour_end)
    where kind = 'regulation_deployment'
    group by all
),

sums as (
    select
        commitment_id,
        min(hour_end) as hour_end,
        sum(no_load_rate + minimum_cost_rate + energy_cost_rate + reserve_cost_rate)::decimal(28, 8) as cost_sum,
        sum(energy_revenue_rate + reserve_payment_rate + out_of_merit_rate)::decimal(28, 8) as revenue_sum,
        sum(disallowed_rate)::decimal(28, 8) as disallowed_sum,
        coalesce(bool_or(forfeits_make_whole), false) as is_forfeited
    from ruc_intervals
    left join interval_instructions using (location, interval_end)
    group by commitment_id
),

periods as (
    select
        sums.*,
        ruc_start_ups.* exclude (commitment_id),
        coalesce(deployment.deployment_amount, 0) as deployment_amount,
        -- Scaled by 12 x spread_intervals, so that the one division comes last.
        12 * times(start_up_offer, if(start_up_exclusion is null, bearing_intervals, 0))
        + spread_intervals * (
            cost_sum - revenue_sum - disallowed_sum + 12 * coalesce(deployment.deployment_amount, 0)
        ) as scaled_shortfall
    from sums
    inner join ruc_start_ups using (commitment_id)
    left join deployment using (commitment_id)
)

select
    * exclude (scaled_shortfall),
    if(is_forfeited, 0, -r2(positive_part(scaled_shortfall), 12 * spread_intervals)) as amount
from periods
