-- One row per resource and hour out of tolerance: the MW beyond it, at the size of the price. Market Protocols 4.4.4.1.
select
    location,
    hour_end,
    r3(sum(abs(urd_mw) - tolerance_mw), 12) as quantity_mwh,
    r2(sum(times(abs(urd_mw) - tolerance_mw, abs(price))), 12) as amount
from resource_deviations
where is_out_of_tolerance
group by location, hour_end
