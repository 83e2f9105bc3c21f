-- One row for each of the largest steady loads. What they do together is taken for the weather.
select * from load_shapes
where spread <= 0.1
order by like_energy desc, subject asc
limit 15
