-- One row per movement, ordered payment or fixed settlement, and ledger: what the journal should have for it now.
-- `side` is 1 in the operator's books. In a participant's, what it owes is payable.
with parts as (
    select
        'payment' as entry,
        paid_on as entry_date,
        if(kind = 'unmatched', null, given_invoice) as invoice_number,
        coalesce(participant, payer) as participant,
        payment_id,
        if(kind = 'unmatched', 0, in_suspense) as excess,
        coalesce(to_operator, 0) as fee,
        unnest(['cash', account, 'unmatched', 'operator']) as role,
        unnest([amount, excess + fee - amount, -excess, -fee]) as received
    from movements
    union all by name
    select
        'payment run' as entry,
        paid_on as entry_date,
        invoice_number,
        participant,
        payment_id,
        unnest(['outstanding', 'is owed']) as role,
        unnest([amount, -amount]) as received
    from ordered_payments
    union all by name
    select
        how as entry,
        paid_on as entry_date,
        invoice_number,
        participant,
        if(how = 'set-off', null, payment_id) as payment_id,
        unnest([
            if(applied > 0, 'owes', 'is owed'),
            case when how = 'write-off' then 'written_off' when how in ('default', 'default cover') then 'defaults' end
        ]) as role,
        unnest([-applied, applied]) as received
    from fixed_settlements
    where how <> 'payment run'
    union all by name
    select
        'default cover' as entry,
        invoice_date as entry_date,
        charge_id as payment_id,
        unnest(['operator', 'defaults']) as role,
        unnest([-amount, amount]) as received
    from billed_other_lines
    where charge_type = 'default_cover' and participant is null
)

select
    entry,
    entry_date,
    invoice_number,
    participant,
    payment_id,
    case
        when role = 'operator' then 'clearing'
        when role not in ('owes', 'is owed') then role
        when (role = 'owes') = (side = 1) then 'receivable'
        else 'payable'
    end as ledger,
    (side * sum(received))::decimal(18, 2) as debited
from parts
cross join books
where role is not null
group by entry, entry_date, invoice_number, participant, payment_id, ledger, side
having debited <> 0
