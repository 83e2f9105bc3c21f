-- One row per load that has a shape: how far it departs from it beyond what the weather explains.
-- Weather moves neighbours together, so the median of the other large and steady loads is allowed for, up to a quarter.
with weather as (
    select
        own.subject,
        median(steady.multiplier) as neighbours
    from load_shapes as own
    inner join neighbouring_loads as steady on own.subject <> steady.subject
    group by own.subject
),

beside as (
    select
        subject,
        sum(positioned) as positioned,
        sum(metered) filter (where telemetered is not null) as metered,
        sum(telemetered) as telemetered
    from witnessed_hours
    semi join load_shapes using (subject)
    group by subject
)

select
    load_shapes.*,
    abs(multiplier) - least(greatest(sign(multiplier) * coalesce(neighbours, 0), 0), ln(1.25), abs(multiplier))
        as unexplained,
    case
        when is_mirrored then -energy
        when abs(multiplier) > 2 then like_energy
        else energy / exp(multiplier)
    end as expected_energy,
    coalesce(
        abs(energy - positioned) < 0.35 * abs(energy - expected_energy)
        or abs(metered - telemetered) < 0.35 * abs(metered - metered * expected_energy / energy), false
    ) as is_borne_out
from load_shapes
left join weather using (subject)
left join beside using (subject)
where energy <> 0
