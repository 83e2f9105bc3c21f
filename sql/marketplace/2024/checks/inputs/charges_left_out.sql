-- One row that names the charges which are not computed for want of a feed, unless the settings call it occasional.
with regulation as (
    select * from reserves
    where product in ('regulation_up', 'regulation_down') and mw > 0
),

needs (charges, feed, has_rows) as (
    values
    ('administration_fee', 'fee_rates', exists (from fee_rates)),
    ('the auction charges', 'auction_awards', exists (from auction_awards)),
    ('congestion_right', 'congestion_rights', exists (from congestion_rights)),
    ('regulation_mileage', 'mileage', exists (from mileage) or not exists (from regulation)),
    ('loss_surplus', 'the loss column of prices', exists (from price_losses))
)

select
    count(*) as measure,
    'left out: ' || string_agg(concat(charges, ' (needs ', feed, ')'), ', ' order by charges) as detail
from needs
cross join validation_terms
where
    not has_rows and not list_contains(occasional_feeds, feed)
    -- `charges_need_inputs` then lists them.
    and not (exists (from resource_hours) and 'resource_plans' in (select lacking.feed from lacking_feeds as lacking))
having count(*) > 0
