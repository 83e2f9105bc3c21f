-- One row per point of each mitigated curve that replaces a commitment's.
select
    commitment_id,
    mw,
    price,
    shape
from mitigated_offers
inner join replaced using (location, hour_end)
where offer = 'energy' and commitment_id is not null
