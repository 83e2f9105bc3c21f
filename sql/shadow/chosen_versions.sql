-- One row per compared statement, with the version of ours that it is held against.
-- That is one of its stage or a rerun made while the day stood there, and of several the nearest. Else the latest.
with distances as (
    select
        run_id,
        stage,
        sum(abs(difference)) as distance
    from paired_lines
    group by all
),

candidates as (
    select
        their_statements.operating_day,
        their_statements.stage,
        run_id,
        version,
        our_stage,
        coalesce(stage in (our_stage, reached_stage), false) as is_of_stage,
        distance,
        max(version) filter (is_of_stage) over (partition by operating_day, stage) as last_of_stage
    from their_statements
    inner join versions using (operating_day)
    left join distances using (run_id, stage)
    where is_compared
)

select candidates.* from candidates
cross join asked
qualify row_number() over (
    partition by operating_day, stage
    order by
        version is not distinct from asked_version desc, is_of_stage desc,
        if(is_of_stage, distance, null) asc nulls first, version desc
) = 1
