-- One row per interval and product whose reserve offer is replaced.
select reserves.* replace (mitigated::decimal(11, 4) as offer_price)
from reserves
inner join intervals using (interval_end)
inner join replaced using (location, hour_end)
where product = offer and offer_price = offered
