-- One row per fault of the operator's account: there are two, it is not virtual, or a line needs one and there is none.
select
    1 as measure,
    location || if(kind = 'virtual', ' is one of several accounts', ' is the account, but is not virtual') as detail
from registered_locations
where operator_account
qualify kind <> 'virtual' or count(*) over () > 1
union
select
    1 as measure,
    concat('no location is the operator''s account, which ', charge_type, ' needs') as detail
from operator_items
where location is null and charge_type <> 'congestion_fund'
group by charge_type, hour_end
having sum(total) <> 0
