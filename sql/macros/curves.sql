-- Offer curves. A curve is a list of straight segments in MW order, and its first and last segments run
-- flat to beyond any output. A block curve is one whose segments are all flat.

-- The segments of each curve in `points` (curve_id, mw, price, shape).
create macro curves_of(points) as table
    with neighbours as (
        select
            *,
            lag(mw, 1, -99999999.999) over along as low_mw,
            if(shape = 'block', price, lag(price, 1, price) over along) as low_price
        from query_table(points)
        window along as (partition by curve_id order by mw)
    ),

    segments as (
        select
            curve_id,
            low_mw,
            mw as high_mw,
            low_price,
            price as high_price
        from neighbours
        union all
        select
            curve_id,
            max(mw) as low_mw,
            99999999999.999 as high_mw,
            max(price) as low_price,
            max(price) as high_price
        from neighbours
        group by curve_id
    )

    select
        curve_id,
        list_sort(list(struct_pack(low_mw, high_mw, low_price, high_price))) as curve
    from segments
    group by curve_id;

create macro segment_price(s, x) as case
    when s.low_price = s.high_price then s.low_price
    else r4(times(s.high_mw - x, s.low_price) + times(x - s.low_mw, s.high_price), s.high_mw - s.low_mw)
end;

-- price(x), in $/MWh.
create macro curve_price(curve, x) as
list_transform(list_filter(curve, lambda s: s.high_mw >= x)[:1], lambda s: segment_price(s, x))[1];

create macro segment_cost(s, a, b) as times(b - a, segment_price(s, a) + segment_price(s, b)) * 0.5;

-- cost(a, b), in $/h: the area under the curve, and 0 unless b is above a.
create macro curve_cost(curve, a, b) as case
    when b <= a then 0
    when b > a then list_sum(list_transform(
        list_filter(curve, lambda s: s.low_mw < b and s.high_mw > a),
        lambda s: segment_cost(s, greatest(a, s.low_mw), least(b, s.high_mw))
    ))::decimal(28, 8)
end;

create macro segment_reaches(s, p) as case
    when s.low_price = s.high_price then s.low_mw
    else r3(times(s.high_price - p, s.low_mw) + times(p - s.low_price, s.high_mw), s.high_price - s.low_price)
end;

-- The highest MW worth producing at price p.
create macro economic_point(curve, p) as case
    when p < curve[1].high_price then 0
    when p >= curve[-1].low_price then curve[-1].low_mw
    else list_transform(list_filter(curve, lambda s: s.high_price > p)[:1], lambda s: segment_reaches(s, p))[1]
end;
