-- One row per entry, with what remains of it. Priorities are cut from the lowest up until the relief is met, and
-- within one, all entries by the same fraction. Attachment AE 4.3(f)(ii).
with priorities as (
    select
        priority,
        -- In billionths of a MW, which keeps the fraction a ratio of whole numbers.
        (sum(impact_mw) * 1000000000)::hugeint as impact
    from entries
    where spared_as is null
    group by priority
),

fractions as (
    select
        priority,
        impact,
        sum(impact) over (order by priority) - times(relief_mw, 1000000000)::hugeint as to_spare,
        least(positive_part(to_spare), impact) as kept
    from priorities
    cross join request
)

select
    entries.*,
    if(spared_as is null, r3(times(mw, kept), impact), mw) as remaining_mw,
    mw - remaining_mw as cut_mw,
    times(cut_mw, shift_factor) as relieved_mw
from entries
left join fractions using (priority)
