-- A load's whole day is a multiple of its like days, by over a fifth and three times their spread, or their mirror,
-- and neither its telemetry nor its schedules bear that out. A plant may truly shut down, so a fall is gross only if it
-- is to a twentieth. A lesser departure is true if the market balances with it.
with departed as (
    select
        load_departures.*,
        greatest(0.18, 3.2 * spread) as bound,
        is_mirrored or least_departure > if(multiplier > 0, greatest(0.55, 1.8 * bound), 3) as is_gross
    from load_departures
    left join market_shift on true
    where
        not is_borne_out and (is_mirrored or (
            unexplained > bound and middle_departure > 0.9 * bound
            and (spread <= 0.25 or (kind = 'load' and abs(multiplier) > 4))
        ))
        and (is_gross or not coalesce(3 * greatest(abs(shift), most_shift) < abs(energy - expected_energy), false))
)

select
    feed,
    subject,
    hour,
    value,
    value * expected_energy / energy as expected,
    concat(
        'from ', counted(like_days, 'like day'), ': the day is ',
        if(is_mirrored, 'their mirror', format('{:.3g} times their level', energy / nullif(expected_energy, 0)))
    ) as witness,
    is_gross,
    source_id,
    line
from todays_values
inner join departed using (feed, subject)
