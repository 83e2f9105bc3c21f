-- One row per location and kind of out-of-merit or make-whole credit.
select
    participant,
    location,
    charge_type,
    count(*) as hours,
    sum(amount) as amount
from charges
where charge_type in ('oome_credit', 'out_of_merit', 'ruc_make_whole')
group by all
