-- A name as banks write it varies in letter case, spacing and punctuation.
create macro plain_name(name) as nullif(regexp_replace(lower(strip_accents(name)), '[^\pL\pN]+', '', 'g'), '');

-- Pairs each of `takers` with the oldest of `offers` in its queue that came before it and is still free.
-- Both have (id, queue, event, place). A taker that finds none takes no later one.
create macro in_turn(offers, takers) as table
    with timeline as (
        select
            *,
            1 as step
        from query_table(offers)
        union all by name
        select
            *,
            -1 as step
        from query_table(takers)
    ),

    running as (
        select
            *,
            row_number() over in_order as position,
            sum(step) over (in_order rows unbounded preceding) as surplus
        from timeline
        window in_order as (partition by queue order by event, place, id)
    ),

    served as (
        select * from running
        qualify
            step = 1 or surplus >= least(0, min(surplus) over (
                partition by queue order by position rows between unbounded preceding and 1 preceding
            ))
    ),

    numbered as (
        select
            *,
            row_number() over (partition by queue, step order by position) as turn
        from served
    )

    select
        offer.id as offer_id,
        taker.id as taker_id
    from numbered as offer
    inner join numbered as taker using (queue, turn)
    where offer.step = 1 and taker.step = -1;

-- Who has each location of a `registry` on each of `days` (day).
create macro owners_on(days, registry) as table
    select
        asked_days.day,
        locations.location,
        participant,
        operator_account
    from query_table(days) as asked_days
    inner join query_table(registry) as locations on coalesce(effective_from <= asked_days.day, true)
    qualify
        row_number() over (partition by asked_days.day, locations.location order by effective_from desc nulls last) = 1
        and coalesce(effective_to >= asked_days.day, true)
