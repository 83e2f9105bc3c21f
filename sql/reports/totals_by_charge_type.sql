-- One row per charge type, in this version or the one before.
select
    charge_type,
    count(*) filter (where amount <> 0) as lines,
    sum(positive_part(amount)) as charged,
    sum(-positive_part(-amount)) as credited,
    sum(amount) as total,
    sum(earlier_amount) as earlier_total,
    sum(difference) as difference
from line_changes
group by charge_type
