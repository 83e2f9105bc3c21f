-- One row per version and location: its metered energy, positive if it was produced.
select
    run_id,
    location,
    r3(sum(-direction * meter_mw), any_value(per_hour)) as produced_mwh,
    r3(sum(abs(meter_mw)), any_value(per_hour)) as absolute_mwh,
    r3(sum(positive_part(-direction * meter_mw)), any_value(per_hour)) as fuelled_mwh
from our_energy
group by all
