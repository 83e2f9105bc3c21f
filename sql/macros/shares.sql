-- A part of a published total, to the cent. The whole has 6 decimals, and r2 divides by at most 4.
create macro share_of(total, part, whole) as r2(100 * times(total, part), times(whole, 100));

-- A published rate is taken as the amount on this much weight, at which its 6 decimals are whole cents.
create macro rated_mwh() as 10000;
