-- A share of a resource's size, held between a floor and a ceiling. Attachment AE 4.1(d), 6.4.1.
create macro tolerance_of(size_mw, share, least_mw, most_mw) as
greatest(least_mw, least(share * size_mw, most_mw))::decimal(16, 7);

-- The Marketplace's, by its `urd` parameters. Market Protocols 4.4.4.1 gives a small limit a tolerance of its own.
create macro urd_tolerance(limit_mw, urd) as case
    when urd['has_small_tolerance'] and limit_mw <= urd['small_limit_mw']
        then (urd['small_share'] * limit_mw)::decimal(16, 7)
    else tolerance_of(limit_mw, urd['tolerance_share'], urd['tolerance_min_mw'], urd['tolerance_max_mw'])
end;

-- With no good reading, a resource is taken to be doing what its plan says.
create macro is_online(telemetry_mw, status) as coalesce(telemetry_mw > 0, status <> 'offline', false);

-- A bad reading counts as none.
create macro is_good_reading(mw, quality) as quality = 'good' and mw is not null;
