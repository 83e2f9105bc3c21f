-- One row per resource and interval under a directive: the credit, in $/h. Attachment AE 4.4(c)(i), (ii).
with priced as (
    select
        *,
        curve_price(curve, directed_mw) as offer_price,
        case direction
            when 'up' then curve_cost(curve, undirected_mw, delivered_mw)
            when 'down' then curve_cost(curve, delivered_mw, undirected_mw)
        end as offer_cost_rate
    from oome_quantities
),

rated as (
    select
        * exclude (curve),
        case direction
            when 'up' then times(positive_part(offer_price - lip), positive_part(delivered_mw - scheduled_mwh))
            when 'down' then times(positive_part(lip - offer_price), positive_part(scheduled_mwh - delivered_mw))
            else 0
        end::decimal(28, 8) as formula_rate,
        positive_part(case direction
            when 'up' then offer_cost_rate - times(lip, positive_part(delivered_mw - undirected_mw))
            when 'down' then times(lip, positive_part(undirected_mw - delivered_mw)) - offer_cost_rate
            else 0
        end)::decimal(28, 8) as cap_rate
    from priced
)

select
    rated.*,
    if(tariff.oome.capped, least(formula_rate, cap_rate), formula_rate) as credit_rate
from rated
cross join tariff
