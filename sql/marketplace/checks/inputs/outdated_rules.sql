-- One row if the day is settled by the filing of 2012 when SPP's tariff had moved on from it.
select
    1 as measure,
    concat(operating_day, ' is settled by the filing of 2012, which SPP had amended by 2015-03-01') as detail
from settled_day
where operating_day >= date '2015-03-01'
