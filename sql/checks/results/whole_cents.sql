-- One row per charge type and location with lines that hold a fraction of a cent, which storing them would round.
select
    location,
    count(*) as measure,
    concat(charge_type, ' is ', arg_min(amount, hour_end), ' in the hour ending ', market_time(min(hour_end))) as detail
from charges
where amount <> amount::decimal(18, 2)
group by location, charge_type
