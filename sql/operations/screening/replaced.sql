-- One row per offer that is replaced.
select * from screened_offers
where is_replaced
