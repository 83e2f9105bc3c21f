-- One row per thing that the operator should know.
select
    concat(
        location, ' has local market power, but no mitigated offer to test these against: ',
        string_agg(distinct offer, ', ' order by offer), '.'
    ) as remark
from screened_offers
where mitigated is null
group by location
union all
select 'No input gives any resource local market power on this day.' as remark
from local_power
semi join hours using (hour_end)
having count(*) = 0
