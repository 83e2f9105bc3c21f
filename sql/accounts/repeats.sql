-- One row per bank row that reports again what an earlier one did in another way, so that it counts once.
-- The ways are by a command, by a file with no ids, and by a file with ids. A person may misdate by a few days.
with reported as (
    select
        *,
        case when made_by is not null then 'command' when payment_id like 'ROW-%' then 'no id' else 'id' end as way,
        case when made_by in ('payout', 'sent') then 14 when made_by is not null then 5 else 0 end as leeway,
        row_number() over (partition by participant, amount, paid_on, way order by payment_id) as nth
    from bank_rows
    where participant is not null and (meaning is null or made_by in ('payout', 'sent'))
),

pairs as (
    select
        later.payment_id,
        later.way,
        earlier.payment_id as first_id,
        earlier.way as first_way,
        (abs(later.paid_on - earlier.paid_on), abs(later.nth - earlier.nth), earlier.event) as distance
    from reported as earlier
    inner join reported as later using (participant, amount)
    where
        earlier.way <> later.way and earlier.event < later.event
        and abs(later.paid_on - earlier.paid_on) <= greatest(earlier.leeway, later.leeway)
        and coalesce(earlier.invoice = later.invoice, true)
)

select
    payment_id,
    first_id
from pairs
qualify
    row_number() over (partition by payment_id order by distance, first_id) = 1
    and row_number() over (partition by first_id, way order by distance, payment_id) = 1
