-- Shares out each pool of `shares` (pool, pool_amount, location, hour_end, weight) to the last cent.
-- A weight has up to 7 decimals.
-- Each row takes its exact share rounded down, and the cents left over go to the largest remainders.
-- A pool with no weight gets no rows, which leaves the books unbalanced and so blocks the day.
create macro allocate(shares) as table
    with whole_numbers as (
        select
            *,
            times(abs(pool_amount), 100)::hugeint as pool_cents,
            times(weight, 10000000)::hugeint as units,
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
        (pool_units * 0.0000001)::decimal(24, 7) as pool_weight,
        cents_left,
        place,
        (if(pool_amount < 0, -1, 1) * (cents + if(place <= cents_left, 1, 0)) * 0.01)::decimal(18, 2) as amount
    from ranked;
