-- One row per ordered payment that a bank row confirms. Accounts 1.
-- The row equals a whole run, or all of a run's payments to its participant, or one of them. It came after the run.
with debits as (
    select
        *,
        payment_id as id,
        paid_on as place
    from counted_rows
    where amount < 0 and meaning is null and reverses is null and not is_against_invoice
),

whole_runs as (
    select
        payment_run as id,
        sum(amount)::text as queue,
        event,
        paid_on as place
    from ordered_payments
    group by payment_run, event, paid_on
),

unnamed_debits as (
    select
        id,
        amount::text as queue,
        event,
        place
    from debits
    where not names_its_participant
),

by_run as (
    select
        payment_id as ordered_id,
        taker_id as payment_id
    from in_turn('whole_runs', 'unnamed_debits')
    inner join ordered_payments on offer_id = payment_run
),

payees as (
    select
        min(payment_id) as id,
        concat(participant, ' ', sum(amount)) as queue,
        event,
        paid_on as place,
        list(payment_id) as ordered_ids
    from ordered_payments
    anti join by_run on ordered_payments.payment_id = ordered_id
    group by participant, event, paid_on
    having count(*) > 1
),

named_debits as (
    select
        id,
        concat(participant, ' ', amount) as queue,
        event,
        place
    from debits
    anti join by_run using (payment_id)
    where fault is null
),

in_groups as (
    select * from by_run
    union all
    select
        unnest(ordered_ids) as ordered_id,
        taker_id as payment_id
    from in_turn('payees', 'named_debits')
    inner join payees on offer_id = id
),

singles as (
    select
        payment_id as id,
        concat(participant, ' ', amount) as queue,
        event,
        paid_on as place
    from ordered_payments
    anti join in_groups on ordered_payments.payment_id = ordered_id
),

other_debits as (
    select named_debits.* from named_debits
    anti join in_groups on id = payment_id
),

paired as (
    select * from in_groups
    union all
    select * from in_turn('singles', 'other_debits')
)

select paired.* from paired
inner join ordered_payments as ordered on ordered_id = ordered.payment_id
inner join debits on paired.payment_id = debits.payment_id
-- A statement of long ago may be ingested late.
where debits.paid_on >= ordered.paid_on - 7
