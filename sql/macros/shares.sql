-- A part of a published total, to the cent.
create macro share_of(total, part, whole) as r2(times(total, part), whole);

-- A published rate is taken as the amount on this much weight, at which its 6 decimals are whole cents.
create macro rated_mwh() as 10000;
