-- One row per row of `payments` up to the date, with its participant and the invoice that it names. Accounts 1.
-- `event` is the one that first reported it. A `meaning` was given by a person, or by the command that made the row.
with latest as (
    select
        *,
        min(event) over (partition by payment_id) as first_event
    from received_payments
    qualify precedence = max(precedence) over (partition by payment_id)
),

last_matches as (
    select * from matches
    qualify row_number() over (partition by payment_id order by event desc) = 1
),

given as (
    select
        payment_id,
        first_event as event,
        made_by,
        latest.participant as payer,
        paid_on,
        amount,
        reference,
        coalesce(matched.meaning, if(made_by in ('payout', 'sent'), 'payment', null)) as meaning,
        if(matched.event is null, latest.invoice, matched.invoice) as given_invoice,
        if(matched.event is null, latest.reverses, matched.reverses) as reverses,
        matched.participant as matched_participant,
        if(matched.event is null, reference, null) as text,
        -- A number by itself may be the bank's own, so it counts for less than one that is called an invoice.
        try_cast(regexp_extract(text, '(?i)\binv(?:oice)?[\pZ\pP]*(?:no[\pZ\pP]*)?(\d{1,9})\b', 1) as bigint) as called,
        try_cast(regexp_extract(text, '^(\d{1,9})$|\b0\d{5}\b') as bigint) as bare
    from latest
    cross join asked
    left join ingests using (event)
    left join last_matches as matched using (payment_id)
    where not deleted and amount <> 0 and paid_on <= as_at
),

parties as (
    select participant from issued
    union
    select participant from participant_details
),

named as (
    select
        given.*,
        coalesce(matched_participant, parties.participant, payer_names.participant) as own_participant,
        coalesce(given_invoice, by_word.invoice_number, if(
            coalesce(by_number.participant = own_participant, true), by_number.invoice_number, null
        )) as invoice
    from given
    left join parties on payer = parties.participant
    left join payer_names on plain_name(payer) = plain_payer
    left join issued as by_word on called = by_word.invoice_number and paid_on >= by_word.invoice_date
    left join issued as by_number on bare = by_number.invoice_number and paid_on >= by_number.invoice_date
)

select
    named.* exclude (matched_participant, text, called, bare, own_participant),
    coalesce(own_participant, issued.participant) as participant,
    own_participant is not null as names_its_participant,
    coalesce(sign(total) = -sign(amount), false) as is_against_invoice,
    case
        when invoice is not null and issued.invoice_number is null then concat('there is no invoice ', invoice)
        when own_participant <> issued.participant then concat('invoice ', invoice, ' is another participant''s')
        when own_participant is null and issued.participant is null then 'its participant is not known'
    end as fault
from named
left join issued on invoice = issued.invoice_number
