-- One row per manual charge that a batch of this date cannot bill, and why.
with weighted as (
    select distinct charge_id from manual_charges as charges
    inner join pool_weights using (weights_day, pool)
    where charges.participant <> pool_weights.participant and weight > 0
)

select
    charge_id,
    event as to_approve,
    case
        when event is not null then concat('it is above the limit, and event ', event, ' needs a second approval')
        when charged_on > as_at then concat('it is dated ', charged_on)
        when participant not in (select known.participant from known_participants as known)
            then concat(participant, ' is not a known participant')
        when kind <> 'participant' and other_participant is not null
            then concat('it names ', other_participant, ', but its kind is ', kind)
        when other_participant not in (select known.participant from known_participants as known)
            then concat(other_participant, ' is not a known participant')
        when other_participant = participant then concat(participant, ' is on both of its sides')
        when kind = 'allocation' and charge_id not in (select weighted.charge_id from weighted)
            then concat('no other participant has a published weight in the pool ', pool, ' on ', weights_day)
    end as cause
from manual_charges
full join unapproved_charges using (charge_id)
cross join asked
where cause is not null
