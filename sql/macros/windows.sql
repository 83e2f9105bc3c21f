-- A window covers every interval that it overlaps for any length of time.
create macro covers(start_time, end_time, interval_start, interval_end) as
start_time < interval_end and end_time > interval_start;

-- The end of the interval that ends at, or first ends after, an instant given in milliseconds since 1970.
create macro interval_end_from(instant_ms) as make_timestamptz((instant_ms + 299999) // 300000 * 300000000);

-- The end of the first interval that a window covers.
create macro first_interval_end(start_time) as interval_end_from(epoch_ms(start_time) + 1);

-- An hour is in a window when the window covers its first interval.
create macro holds_hour(start_time, end_time, hour_end) as
covers(start_time, end_time, hour_end - interval 60 minute, hour_end - interval 55 minute);
