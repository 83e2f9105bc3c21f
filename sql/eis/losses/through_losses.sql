-- Two rows per transaction, hour and transmission owner: the losses as credited to the owner, and as charged.
-- Attachment M, IV.B. `location` is where each is booked.
with transactions as (
    select * from through_schedules
    semi join registered_locations using (location)
),

losses as (
    select
        transaction_id,
        hour_end,
        path,
        transactions.location as customer,
        provided_to,
        path_factors.location as owner_location,
        mwh,
        share,
        loss_factor,
        times(times(mwh, share), loss_factor)::decimal(26, 15) as loss_mwh
    from transactions
    inner join path_factors using (path)
),

sides as (
    select
        *,
        'loss_credit' as charge_type,
        owner_location as location,
        owner_location as priced_at
    from losses
    union all
    select
        *,
        'loss_charge' as charge_type,
        coalesce(provided_to, customer) as location,
        coalesce(provided_to, owner_location) as priced_at
    from losses
)

select
    sides.*,
    hourly_prices.lip
from sides
left join hourly_prices on sides.priced_at = hourly_prices.location and sides.hour_end = hourly_prices.hour_end
