-- One row per line, with its `state`: matched, different, carried or not compared.
-- An amount that is the sum of our intervals, each rounded by location or by place, differs only by rounding.
with rounded as (
    select
        line_key,
        [sum(our_amount), sum(r2(times(billed_mw, our_price), per_hour))] as rounded_amounts
    from our_periods
    where is_interval
    group by all
),

different as (
    select line_key from doubted_lines
    left join rounded using (line_key)
    where list_contains(rounded_amounts, coalesce(their_amount, 0)) is not true
)

select
    weighed_lines.*,
    case
        when is_carried then 'carried'
        when why_not is not null then 'not compared'
        when line_key in (select different.line_key from different) then 'different'
        else 'matched'
    end as state
from weighed_lines
where their_amount is not null or not (is_carried or why_not is not null)
