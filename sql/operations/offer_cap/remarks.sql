-- One row per thing that the operator should know.
select concat(location, ' has no cap: none of its flowgates bound in the year before, and none is new.') as remark
from offer_caps
where hours = 0
union all
select 'No flowgate binds on this day, so no curve is clipped.' as remark
from binding_today
having count(*) = 0
