-- One row per directive, curtailment or live RUC commitment that touches the day.
with windows as (
    select
        location,
        instruction_id as window_id,
        kind,
        start_time,
        end_time,
        mw
    from instructions
    union all by name
    select
        location,
        commitment_id as window_id,
        'ruc' as kind,
        min(interval_end) - interval '5 minutes' as start_time,
        max(interval_end) as end_time
    from ruc_intervals
    group by location, commitment_id
)

select windows.* from windows
semi join output_against_band using (location)
