-- One row per payment and ledger: cash against what is receivable, payable or unmatched. A set-off has no cash.
with sides as (
    select
        if(set_off is null, 'payment', 'set-off') as entry,
        paid_on as entry_date,
        if(unmatched_because is null, invoice, null) as invoice_number,
        participant,
        payment_id,
        case when unmatched_because is not null then 'unmatched' when side * amount > 0 then 'receivable' else 'payable'
        end as ledger,
        -side * amount as debited
    from transfers
    cross join books
)

select * from sides
union all
select * replace ('cash' as ledger, -debited as debited) from sides
where entry = 'payment'
