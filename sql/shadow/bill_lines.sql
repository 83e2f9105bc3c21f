-- One row per line of the compared statements. `theirs` is `ours`, plus the `difference`, plus what is `unchecked`.
with causes as (
    select
        line_key,
        cause,
        detail
    from line_findings
),

lines as (
    select
        *,
        state in ('matched', 'different') as is_checked
    from compared_lines
    left join causes using (line_key)
)

select
    line_key,
    operating_day,
    stage,
    version,
    nullif(place, '') as location,
    hour_end,
    charge_type,
    state,
    cause,
    detail,
    coalesce(their_amount, 0)::decimal(18, 2) as theirs,
    if(is_checked, coalesce(our_amount, 0), 0)::decimal(18, 2) as ours,
    if(is_checked, lines.difference, 0)::decimal(18, 2) as difference,
    if(is_checked, 0, theirs)::decimal(18, 2) as unchecked
from lines
