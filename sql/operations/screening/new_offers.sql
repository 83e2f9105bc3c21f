-- One row per point of each mitigated curve that replaces an hour's.
with curves as (
    select * from replaced
    where offer = 'energy' and commitment_id is null
)

select * exclude (file, line) from mitigated_offers
semi join curves using (location, hour_end)
