-- Shares out each pool of `shares` (pool, pool_amount, location, hour_end, weight) to the last cent.
-- Each row takes its exact share rounded down, and the cents left over go to the largest remainders.
-- A pool with no weight gets no rows, which leaves the books unbalanced and so blocks the day.
create macro allocate(shares) as table
    with whole_numbers as (
        select
            *,
            case
                when pool_amount = round(pool_amount, 2) then times(abs(pool_amount), 100)::hugeint
                when pool_amount is not null then refused('Only whole cents can be shared out: ' || pool_amount)
            end as pool_cents,
            case
                when typeof(weight) not in ('DOUBLE', 'FLOAT') then times(weight, whole_scale(weight))::hugeint
                else refused('A weight cannot be a binary float. Cast it to a decimal.')
            end as units,
            sum(units) over (partition by pool) as pool_units
        from query_table(shares)
        where weight > 0
    ),

    rounded_down as (
        select
            *,
            (pool_cents * units) // pool_units as cents,
            (pool_cents * units) % pool_units as remainder
        from whole_numbers
    ),

    ranked as (
        select
            *,
            pool_cents - sum(cents) over (partition by pool) as cents_left,
            row_number() over (partition by pool order by remainder desc, location asc, hour_end asc) as place
        from rounded_down
    )

    select
        location,
        hour_end,
        pool_amount,
        weight,
        (sum(weight) over (partition by pool))::decimal(24, 7) as pool_weight,
        cents_left,
        place,
        (if(pool_amount < 0, -1, 1) * (cents + if(place <= cents_left, 1, 0)) * 0.01)::decimal(18, 2) as amount
    from ranked;

-- The same for a month's `claims` (pool, pool_amount, reference, participant, weight). Ties go by reference, and then
-- by participant.
create macro share_out(claims) as table
    with keyed as (
        select
            pool,
            pool_amount,
            { 'reference': reference, 'participant': participant, 'pool': pool } as location,
            0 as hour_end,
            weight
        from query_table(claims)
    )

    select
        struct_extract(location, 'pool') as pool,
        struct_extract(location, 'reference') as reference,
        struct_extract(location, 'participant') as participant,
        pool_amount,
        weight,
        pool_weight,
        cents_left,
        place,
        amount
    from allocate(keyed);
