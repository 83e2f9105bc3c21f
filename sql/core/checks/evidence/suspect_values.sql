-- One row per finding, feed and subject. It blocks if the subject's gross errors come to the set amount, or to an
-- amount that cannot be told.
with grouped as (
    select
        finding,
        feed,
        subject,
        list(hour order by hour) filter (where hour is not null) as hours_affected,
        list(value_key order by hour) as value_keys,
        first(suspect_hours order by at_stake desc, hour asc) as worst,
        sum(at_stake) as total,
        bool_or(is_gross) as has_gross,
        sum(coalesce(at_stake, 'infinity')) filter (where is_gross) as gross_total
    from suspect_hours
    group by finding, feed, subject
)

select
    finding,
    feed,
    subject,
    hours_affected,
    try_cast(worst.value as decimal(14, 3)) as found,
    try_cast(worst.expected as decimal(14, 3)) as expected_value,
    try_cast(total as decimal(18, 2)) as at_stake,
    has_gross and sum(gross_total) over (partition by feed, subject) >= block_amount as is_blocking,
    concat(
        if(subject = feed, '', subject || ': '),
        feed || ' ' || if(found is null, '', found || ' ') || 'in ' || line_name || ' ' || worst.hour || ', ',
        'against ' || expected_value || ' ', worst.witness,
        if(len(hours_affected) > 1, format(
            '; {} {}s, from {} to {}', len(hours_affected), line_name, hours_affected[1], hours_affected[-1]
        ), ''),
        '; about ' || currency_symbol || format('{:,.0f}', total) || ' at stake'
    ) as detail,
    value_keys,
    worst.source_id,
    worst.line
from grouped
cross join validation_terms
