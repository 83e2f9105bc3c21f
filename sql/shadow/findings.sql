-- One row per difference in the statements or the invoices, and per carried charge that is far from its recent rate.
with of_invoices as (
    select
        operating_day,
        stage,
        version,
        charge_type,
        file,
        file_lines,
        invoiced_amount as their_amount,
        stated_amount,
        our_amount,
        difference,
        case when invoiced_amount is null then 'missing' when due_amount = 0 then 'extra' else 'differs' end as finding,
        case
            when is_missing then 'day not invoiced'
            when abs(invoiced_amount + due_amount) <= 0.01 then 'sign'
            when has_copies and abs(invoiced_amount) > abs(due_amount) then 'invoiced twice'
            else 'invoice'
        end as cause,
        concat(
            coalesce('invoice ' || invoices || ' bills ' || money(invoiced_amount), 'no invoice bills it'),
            if(is_stated, ', but their statements give ', ', but our lines give '), money(due_amount)
        ) as detail
    from checked_invoices
    where state = 'different'
),

unusual as (
    select
        operating_day,
        stage,
        charge_type,
        'unusual' as finding,
        amount as their_amount,
        usual_amount as our_amount,
        amount - usual_amount as difference,
        'rate' as cause,
        concat(
            'they bill ', money(amount), ', but its recent rate per ', if(is_per_mwh, 'MWh', 'day'),
            ' gives ', money(usual_amount)
        ) as detail
    from carried_rates
    where is_unusual
)

select
    'statement' as document,
    * exclude (place),
    nullif(place, '') as location
from line_findings
union all by name
select
    'statement' as document,
    *
from unusual
union all by name
select
    'invoice' as document,
    *
from of_invoices
