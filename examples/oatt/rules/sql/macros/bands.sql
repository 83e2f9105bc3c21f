-- Days and months both use these, so that the bands are written once.

create macro shortfall(kind, actual_mwh, scheduled_mwh) as
if(kind = 'load', actual_mwh - scheduled_mwh, scheduled_mwh - actual_mwh);

-- The part of a deviation up to the end of a band, with its sign.
create macro up_to(band, short_mwh, scheduled_mwh) as
if(short_mwh < 0, -1, 1) * least(abs(short_mwh), greatest(r3(abs(scheduled_mwh) * band.share), r3(band.least_mw)));
