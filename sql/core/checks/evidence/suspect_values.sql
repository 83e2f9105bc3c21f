-- One row per feed and subject with suspect values. It blocks its day if the gross ones are worth the set amount, or an
-- amount that cannot be told, and holds it from invoices if all that are in doubt are.
-- Where two feeds of one location are suspect in an hour, only the larger stake counts toward `at_stake`.
with counted_once as (
    select
        *,
        if(
            hour is null or row_number() over (
                partition by subject, hour, role in ('meter', 'telemetry', 'dispatch', 'position')
                order by at_stake desc, feed asc
            ) = 1, at_stake, 0
        ) as own_stake
    from suspect_hours
),

grouped as (
    select
        feed,
        subject,
        accepted_as,
        list(hour order by hour) filter (where hour is not null) as hours_affected,
        list(value_key order by hour) as value_keys,
        first(counted_once order by is_gross desc, at_stake desc, hour asc) as worst,
        sum(own_stake) as total,
        bool_or(is_doubt) as is_doubt,
        sum(if(is_absolute, 'infinity', coalesce(at_stake, 'infinity'))) filter (where is_gross) as gross_total,
        sum(coalesce(at_stake, 'infinity')) filter (where is_doubt) as doubted_total
    from counted_once
    group by feed, subject, accepted_as, if(hour is null or finding = 'unused_meter', finding, null)
)

select
    coalesce(accepted_as, worst.finding) as finding,
    feed,
    subject,
    hours_affected,
    try_cast(worst.value as decimal(14, 3)) as found,
    try_cast(worst.expected as decimal(14, 3)) as expected_value,
    try_cast(total as decimal(18, 2)) as at_stake,
    is_doubt,
    coalesce(gross_total >= block_amount, false) as is_blocking,
    is_blocking or coalesce(doubted_total >= block_amount, false) as is_holding,
    accepted_as is not null as is_accepted,
    concat(
        if(subject = feed, '', subject || ': '),
        feed || ' ' || if(found is null, '', found || ' ') || 'in ' || line_name || ' ' || worst.hour || ', ',
        'against ' || expected_value || ' ', worst.witness,
        if(len(hours_affected) > 1, format(
            '; {} {}s, from {} to {}', len(hours_affected), line_name, hours_affected[1], hours_affected[-1]
        ), ''),
        '; about ' || currency_symbol || format('{:,.0f}', nullif(total, 0)) || ' at stake'
    ) as detail,
    value_keys,
    worst.source_id,
    worst.line
from grouped
cross join validation_terms
