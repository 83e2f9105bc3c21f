-- A location has another participant than in the published version. With a date that only warns.
-- All its lines are at stake, or the value of its energy if that is more.
with energies as (
    select
        subject as location,
        sum(energy) * (select median(abs(value)) from price_hours) as energy_value
    from witnessed_hours
    group by subject
)

select
    'locations' as feed,
    location as subject,
    concat(
        'it passes from ', published.participant, ', under which the day was published, to ', registered.participant,
        coalesce(' from ' || registered.effective_from, ', by a row with no effective_from')
    ) as witness,
    registered.effective_from is null as is_gross,
    is_gross as is_doubt,
    greatest(published.at_stake, energy_value, 0) as at_stake,
    registered.participant as identity,
    registered.source_id,
    registered.line
from registered_locations as registered
inner join published_owners as published using (location)
left join energies using (location)
where registered.participant <> published.participant
