-- One row per period of a doubted line and thing that differs in it, with what that is worth.
with periods as (
    select
        compared_periods.*,
        coalesce(clock(period_end), 'daily') as clock,
        difference,
        doubted_lines.their_amount is not null as is_stated,
        compared_periods.their_amount - compared_periods.our_amount - quantity_worth - price_worth as rest,
        sum(repeated_amount) over (partition by line_key) as all_repeated
    from compared_periods
    inner join doubted_lines using (line_key)
),

causes as (
    select
        line_key,
        period_end,
        if(is_meter, 'meter', 'quantity') as cause,
        quantity_worth as worth,
        concat(
            'their ', clock, ' ', cause, ' is ', plain(abs(more_mw)), ' MW ', if(more_mw < 0, 'lower', 'higher')
        ) as what
    from periods
    union all
    select
        line_key,
        period_end,
        'price' as cause,
        price_worth as worth,
        concat('their ', clock, ' price is ', plain(their_price), ', and ours ', plain(our_price)) as what
    from periods
    union all
    select
        line_key,
        period_end,
        'double line' as cause,
        repeated_amount as worth,
        concat('their ', clock, ' row is repeated') as what
    from periods
    -- Equal rows can be right, as for two products under one charge type.
    where
        if(
            is_interval and rest is not null,
            abs(rest) < abs(rest + repeated_amount),
            abs(difference - all_repeated) < abs(difference)
        )
    union all
    select
        line_key,
        period_end,
        'missing line' as cause,
        -our_amount as worth,
        concat('they have no row for ', clock) as what
    from periods
    where is_interval and is_stated and their_amount is null
    union all
    select
        line_key,
        period_end,
        'amount' as cause,
        rest as worth,
        concat('their ', clock, ' amount is ', money(their_amount), ', and ours ', money(our_amount)) as what
    from periods
    where is_interval and abs(rest) > 0.02 + 0.01 * (abs(quantity_worth) + abs(price_worth))
)

select * from causes
where abs(worth) > 0.01
