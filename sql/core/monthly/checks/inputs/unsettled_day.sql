-- One row per day of the month that has inputs, and no version that is up to date with them.
select
    1 as measure,
    concat(period, ' is ', state) as detail
from periods_read
where not is_month and has_inputs and state <> 'published'
