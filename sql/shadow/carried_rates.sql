-- One row per compared day and carried charge type, with what its recent rate would give, if five days show one.
-- The rate is per MWh that we metered, or per day for a charge that is steadier so. Recent days are the ten nearest,
-- earlier ones first. An amount is unusual beyond a tenth of that, six median deviations and the large amount.
with energy as (
    select
        operating_day,
        sum(absolute_mwh) as mwh
    from metered_energy
    inner join latest_versions using (run_id)
    group by all
),

amounts as (
    select
        operating_day,
        stage,
        charge_type,
        is_compared,
        step = steps as is_latest,
        sum(amount)::decimal(18, 2) as amount
    from their_parts
    inner join their_statements using (operating_day, stage)
    semi join carried_charges using (charge_type)
    group by all
),

days as (
    select
        amounts.*,
        unnest([true, false]) as is_per_mwh,
        unnest([mwh, 1]) as basis
    from amounts
    left join energy using (operating_day)
),

recent as (
    select
        days.*,
        r2(times(others.amount, days.basis), others.basis) as expected
    from days
    inner join days as others using (charge_type, is_per_mwh)
    where
        days.is_compared and others.is_latest and days.basis > 0 and others.basis > 0
        and abs(days.operating_day - others.operating_day) between 1 and 31
    qualify row_number() over (
        partition by days.operating_day, days.stage, charge_type, is_per_mwh
        order by others.operating_day > days.operating_day, abs(days.operating_day - others.operating_day)
    ) <= 10
),

centred as (
    select
        *,
        quantile_disc(expected, 0.5) over (partition by operating_day, stage, charge_type, is_per_mwh) as usual_amount
    from recent
),

steadiest as (
    select
        operating_day,
        stage,
        charge_type,
        is_per_mwh,
        usual_amount,
        quantile_disc(abs(expected - usual_amount), 0.5) as spread
    from centred
    group by operating_day, stage, charge_type, is_per_mwh, usual_amount
    having count(*) >= 5
    qualify row_number() over (partition by operating_day, stage, charge_type order by spread, is_per_mwh) = 1
)

select
    operating_day,
    stage,
    charge_type,
    amount,
    usual_amount,
    is_per_mwh,
    abs(amount - usual_amount) > greatest(0.1 * abs(usual_amount), 6 * spread, large_amount) as is_unusual
from amounts
left join steadiest using (operating_day, stage, charge_type)
cross join asked
where is_compared
