-- One row per line and version of ours, with their amount beside ours. An unsettled day's lines have no version.
-- `slack` is what rounding explains: half a cent for each amount that was added up, and a published rate's last digit.
with theirs as (
    select
        operating_day,
        stage,
        place,
        charge_type,
        hour_end,
        line_key,
        run_id,
        sum(amount)::decimal(18, 2) as their_amount,
        sum(row_count) as row_count
    from placed_parts
    left join versions using (operating_day)
    group by all
),

ours as (
    select
        operating_day,
        stage,
        place,
        charge_type,
        hour_end,
        line_key,
        run_id,
        sum(amount)::decimal(18, 2) as our_amount,
        sum(quantity_mwh) as quantity_mwh,
        sum(r2(abs(amount) * 50, abs(rate) * 1000000)) as rate_slack,
        count(*) as line_count
    from placed_charges
    left join charge_rates using (run_id, charge_type, own_hour)
    group by all
)

select
    coalesce(theirs.operating_day, ours.operating_day) as operating_day,
    coalesce(theirs.stage, ours.stage) as stage,
    coalesce(theirs.place, ours.place) as place,
    coalesce(theirs.charge_type, ours.charge_type) as charge_type,
    coalesce(theirs.hour_end, ours.hour_end) as hour_end,
    line_key,
    run_id,
    their_amount,
    our_amount,
    quantity_mwh,
    coalesce(their_amount, 0) - coalesce(our_amount, 0) as difference,
    coalesce(row_count, 0) + coalesce(line_count, 1) as amounts_added,
    if(amounts_added > 2, amounts_added * 0.005, 0) + coalesce(rate_slack + 0.01, 0) as slack
from theirs
full join ours using (line_key, run_id)
