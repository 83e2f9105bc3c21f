-- One row per resource or load and hour: the energy it bought from the market, at the hourly price.
-- The filings define the terms but do not print Attachment AE 5.1 to 5.4.
select
    location,
    hour_end,
    if(kind = 'resource', scheduled_mwh - actual_mwh, actual_mwh - scheduled_mwh) as quantity_mwh,
    lip as price,
    r2(times(quantity_mwh, lip)) as amount
from hourly_quantities
inner join hourly_prices using (location, hour_end)
where kind in ('resource', 'load')
