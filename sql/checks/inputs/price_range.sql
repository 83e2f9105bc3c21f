-- The lowest and the highest price in use at each location.
select * from price_extremes
