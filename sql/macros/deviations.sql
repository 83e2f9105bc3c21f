-- A share of a resource's size, held between a floor and a ceiling. Attachment AE 4.1(d), 6.4.1.
create macro tolerance_of(size_mw, share, least_mw, most_mw) as
greatest(least_mw, least(share * size_mw, most_mw))::decimal(16, 7);

-- With no good reading, a resource is taken to be doing what its plan says.
create macro is_online(telemetry_mw, status) as coalesce(telemetry_mw > 0, status <> 'offline', false);

-- A bad reading counts as none.
create macro is_good_reading(mw, quality) as quality = 'good' and mw is not null;
