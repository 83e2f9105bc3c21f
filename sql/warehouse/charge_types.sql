-- One row per charge type, so that it joins to lines by that alone. A column in which two markets differ is blank here;
-- market_charge_types has each market's own.
select
    case when count(distinct [market]) = 1 then min(market) end as market,
    charge_type,
    case when count(distinct [label]) = 1 then min(label) end as label,
    case when count(distinct [section]) = 1 then min(section) end as section,
    case when count(distinct [sign]) = 1 then min(sign) end as sign,
    case when count(distinct [pool]) = 1 then min(pool) end as pool,
    case when count(distinct [pays_for]) = 1 then min(pays_for) end as pays_for,
    case when count(distinct [balances]) = 1 then min(balances) end as balances,
    case when count(distinct [is_for_deviation]) = 1 then min(is_for_deviation) end as is_for_deviation
from stored.charge_types()
group by charge_type
