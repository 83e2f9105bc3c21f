-- What the comparison of a bill shares.

-- A short name for a line, to join by. At 128 bits no two lines share one.
create macro line_key(day, stage, place, charge_type, hour_end) as
md5_number(concat_ws(chr(0), day - date '1970-01-01', stage, place, charge_type, epoch_ms(hour_end)));

create macro is_within(day, first_day, last_day, only_days) as
day between first_day and last_day and coalesce(list_contains(only_days, day), true);

-- The offset is shown only in the hour that daylight saving repeats.
create macro clock(moment) as replace(market_time(moment)[12:], '00:00', '24:00');

create macro plain(number) as regexp_replace(number::text, '\.?0+$', '');

create macro changed(what, earlier, later) as
if(earlier <> later, concat(what, ' ', plain(earlier), ' to ', plain(later)), null);

create macro money(amount) as
if(amount < 0, '-', '') || format('{:,}', trunc(abs(amount))::bigint) || right(amount::decimal(18, 2)::text, 3);

create macro cited_lines(lines) as if(
    len(lines) > 3 and lines[-1] - lines[1] = len(lines) - 1,
    concat(lines[1], '-', lines[-1]),
    array_to_string(lines[:12], ', ') || if(len(lines) > 12, ', ...', '')
);
