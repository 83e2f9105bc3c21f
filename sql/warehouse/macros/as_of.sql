-- One row per line of each day's latest version, as that stood at the end of the day `known_on`.
create macro charges_as_of(known_on) as table
    with versions_then as (
        select
            operating_day,
            max(version) as version
        from runs
        where stored.day_of(recorded_at) <= known_on::date
        group by operating_day
    )

    select charge_history.* from charge_history
    semi join versions_then using (operating_day, version);

-- One row per invoice line that had been issued by the end of the day `known_on`, whatever its invoice's date.
create macro billed_as_of(known_on) as table
    select lines.* exclude (run_id) replace (case when month is null then operating_day end as operating_day)
    from stored.invoice_lines() as lines
    inner join stored.events() using (run_id)
    where stored.day_of(recorded_at) <= known_on::date
