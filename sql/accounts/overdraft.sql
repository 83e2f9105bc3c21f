-- One row: how far the payout would take all the cash that was ever received and paid below 0.
-- Each batch pays from its own cash, so that takes a payment that was corrected, returned or refunded afterwards.
with cash as (
    select amount from transfers
    union all
    select from_operator as amount from batch_cash
    union all
    select amount from payouts
)

select positive_part(-coalesce(sum(amount), 0))::decimal(18, 2) as overdraft from cash
