-- A price, or a component of one, lies outside the range that any price can have.
with bounds as (
    select * from finding_bounds
    where finding = 'price_range'
),

beyond as (
    select
        *,
        abs(value) as size
    from price_rows
    where
        value < (select bounds.min_value::decimal(15, 4) from bounds)
        or value > (select bounds.max_value::decimal(15, 4) from bounds)
),

usual as (
    select
        feed,
        median(value) as usual_price
    from todays_values
    semi join beyond using (feed)
    group by feed
)

select
    feed,
    subject,
    hour,
    arg_max(value::double, size) as value,
    concat(
        'where its ', arg_max(column_name, size), ' of ', arg_max(value, size), ' is outside the range of any price'
    ) as witness,
    true as is_gross,
    sum(
        if(usual_price < min_value or usual_price > max_value, size, least(size, abs(value - usual_price)))
        * minutes / line_minutes
    ) as gap,
    arg_max(source_id, size) as source_id,
    arg_max(line, size) as line
from beyond
inner join usual using (feed)
inner join feed_roles using (feed)
cross join validation_terms
cross join bounds
group by feed, subject, hour
