-- One row per name by which a bank may call one participant: its id, its legal name, or one that a person has matched.
with names as (
    select
        participant as name,
        participant
    from issued
    union
    select
        unnest([participant, legal_name]) as name,
        participant
    from participant_details
    union
    select
        payer as name,
        participant
    from matches
    where participant is not null
)

select
    plain_name(name) as plain_payer,
    any_value(participant) as participant
from names
group by plain_payer
having count(distinct participant) = 1
