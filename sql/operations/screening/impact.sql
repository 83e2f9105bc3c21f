-- One row: the largest rise in a price or a make-whole payment per MWh without mitigation. Attachment AF 3.4.
with rises as (
    select
        concat('the price at ', node, ' in the hour ending ', market_time(hour_end)) as subject,
        price - mitigated_price as rise,
        1 as per
    from solution_prices
    semi join hours using (hour_end)
    union all
    -- A difference of two quotients, over their common divisor. A payment on no energy counts as if on 1 MWh.
    select
        concat('the make-whole payment of ', location) as subject,
        times(payment, mitigated_on) - times(mitigated_payment, paid_on) as rise,
        times(paid_on, mitigated_on) as per
    from paid_energy
),

judged as (
    select
        subject,
        r4(100 * rise, 100 * per) as rise_per_mwh,
        tariff.mitigation.impact_threshold as threshold,
        rise > times(per, tariff.mitigation.impact_threshold) as has_impact
    from rises
    cross join tariff
)

select * from judged
order by has_impact desc, rise_per_mwh desc, subject asc
limit 1
