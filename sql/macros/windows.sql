-- A window covers every interval that it overlaps for any length of time.
create macro covers(start_time, end_time, interval_start, interval_end) as
start_time < interval_end and end_time > interval_start;
