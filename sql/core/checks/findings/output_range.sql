-- One row of a resource's meter or telemetry is many times the most that it planned, or that of 5 MW.
with limits as (
    select
        subject,
        max_mwh,
        max_value::double * greatest(max_mwh, 5) as most_mwh
    from location_limits
    inner join finding_bounds on finding = 'output_range'
    where kind = 'resource' and max_mwh is not null and max_value is not null
)

select
    feed,
    subject,
    hour,
    arg_max(value::double, abs(value)) as value,
    any_value(max_mwh) as expected,
    'at most, from its plan' as witness,
    true as is_gross,
    sum(abs(value) * if(is_power, minutes / 60, 1) - max_mwh * minutes / line_minutes) as gap,
    arg_max(source_id, abs(value)) as source_id,
    arg_max(line, abs(value)) as line
from measured_rows
inner join limits using (subject)
inner join feed_roles using (feed)
cross join validation_terms
where abs(value)::double * line_minutes / if(is_power, 60, minutes) > most_mwh
group by feed, subject, hour
