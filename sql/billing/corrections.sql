-- One row per `data` dispute and step that corrects it, in the first version that has such a step. A step does so if,
-- within the window, it changed the location's rows or its price, or moved one of its direct lines or the charge type
-- that the dispute names. A share of a pool that moves only because of another party's data is no correction.
-- A changed price or owner may be unrelated, so the first later correction of the location's own rows counts too.
-- The retraction of a correction belongs to the dispute too, which then awaits another correction.
with candidates as (
    select
        data_disputes.*,
        step,
        event,
        retracts,
        undone_in
    from data_disputes
    inner join steps using (read_in)
    where kind <> 'dispute' and event is not null
),

rows_changed as (
    select
        step,
        dispute_id,
        coalesce(
            corrected.location = candidates.location
            or node in (
                select price_node from owners
                where owners.location = candidates.location
            ), false
        ) as is_its_own,
        corrected.location = candidates.location and not is_standing as is_of_location,
        coalesce(hour_end > start_time and hour_end < end_time + line_length(), true) as is_in_window,
        corrected.location is not null and corrected.location not in (
            select owners.location from owners
            where owners.participant = candidates.participant
        ) as is_anothers
    from candidates
    inner join corrected using (step)
),

reach as (
    select
        step,
        dispute_id,
        bool_or(is_its_own and is_in_window) as has_own_rows,
        coalesce(bool_or(is_of_location and is_in_window), false) as has_location_rows,
        has_own_rows and bool_and(is_in_window or not is_its_own) as has_whole_location,
        bool_and(is_its_own and is_in_window) as has_whole_step,
        bool_or(is_anothers) as has_others_rows
    from rows_changed
    group by all
),

moved as (
    select distinct
        step,
        dispute_id,
        true as has_moved_line
    from candidates
    inner join parts using (step, location)
    where
        hour_end > start_time and hour_end < end_time + line_length()
        and (charge_type = disputed_type or charge_type not in (select allocations.charge_type from allocations))
),

reaching as (
    select * from candidates
    inner join reach using (step, dispute_id)
    left join moved using (step, dispute_id)
    where has_own_rows or has_moved_line
),

standing as (
    select
        reaching.*,
        undoing.step as undoing_step,
        undoing.event as undoing_event
    from reaching
    anti join reaching as undone on reaching.dispute_id = undone.dispute_id and reaching.retracts = undone.event
    left join steps as undoing on reaching.event = undoing.retracts
),

credited as (
    select standing.* from standing
    anti join standing as earlier
        on
            standing.dispute_id = earlier.dispute_id and standing.read_in > earlier.read_in
            and (earlier.has_location_rows or not standing.has_location_rows)
            and (earlier.undone_in is null or standing.read_in < earlier.undone_in)
)

select * from credited
union all
select * replace (undoing_step as step, undoing_event as event) from credited
where undoing_step is not null
