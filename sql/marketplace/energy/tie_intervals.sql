-- One row per pseudo-tied resource and interval of an hour with no meter row: the tie's value.
-- Attachment AO 2(i) to (n). It is null where there is none to carry on.
with own as (
    select
        location,
        interval_end,
        hour_end,
        status,
        coalesce(directed_mw, setpoint_mw) as own_mw,
        case
            when directed_mw is not null then 'oome'
            when setpoint_mw is not null then 'setpoint'
        end as own_source
    from resource_hours
    inner join intervals using (hour_end)
    left join oome_directives using (location, interval_end, hour_end)
    left join dispatch using (location, interval_end)
    where pseudo_tie
),

-- A value is carried on until the next one, or until the plan is offline.
spells as (
    select
        *,
        count(*) filter (where own_mw is not null or status = 'offline') over (
            partition by location order by interval_end
        ) as spell
    from own
),

carried as (
    select
        location,
        interval_end,
        hour_end,
        status,
        max(own_mw) over (partition by location, spell) as tie_mw,
        coalesce(own_source, if(tie_mw is null, null, 'frozen')) as tie_source
    from spells
)

select * from carried
anti join meter using (location, hour_end)
