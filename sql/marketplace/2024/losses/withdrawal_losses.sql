-- One row per load or interface and interval: the loss component of its price, kept to explain its weight.
select price_losses.* from price_losses
semi join withdrawals using (location, hour_end)
