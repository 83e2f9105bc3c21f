-- One row per participant whose bill this is: the one that was asked for or invoiced, else those that it names best.
with parts as (
    select * from their_parts
    semi join compared_statements using (operating_day, stage)
),

named as (
    select
        participant,
        distance
    from aliases
    semi join parts using (operating_day, name)
    union all
    select
        participant,
        0 as distance
    from aliases
    semi join invoice_rows using (participant)
    where (select asked.given from asked) = 'invoice'
    union all
    select
        participant,
        if(participant = asked_participant, -1, 5) as distance
    from aliases
    cross join asked
    where participant = asked_participant or is_own_store or given is null
)

select distinct participant from named
qualify distance = min(distance) over ()
