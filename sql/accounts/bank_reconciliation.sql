-- The bank's balance on the date, how the books differ from it, and whose the cash is. It counts from the first row.
with sums as (
    select
        (select coalesce(sum(amount), 0) from counted_rows) as statement,
        (select coalesce(sum(if(confirmed_by is null, amount, 0)), 0) from payment_states) as outstanding,
        (select coalesce(sum(if(ledger in ('cash', 'outstanding'), side * debited, 0)), 0) from cash_entries, books)
            as in_books,
        (select coalesce(sum(in_suspense), 0) from movements) as suspense,
        (select coalesce(sum(if(state = 'unapplied', left_over, 0)), 0) from loose_cash) as unapplied,
        (select coalesce(sum(in_hand + kept_back + held_back), 0) from batch_cash) as for_creditors
)

select
    unnest(range(1, 9)) as place,
    unnest([
        'balance of the bank''s rows', 'outstanding payments', 'cash in the books', 'difference',
        'of which in suspense', 'of which unapplied', 'of which collected for creditors', 'of which the operator''s'
    ]) as item,
    unnest([
        statement, outstanding, in_books, statement + outstanding - in_books,
        suspense, unapplied, for_creditors, in_books - suspense - unapplied - for_creditors
    ])::decimal(18, 2) as amount
from sums
