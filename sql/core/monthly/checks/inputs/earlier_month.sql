-- One row per earlier month that this one looks back to, and that is not up to date. The measure is 2 if it has inputs
-- for all its days and no version. Otherwise this month goes ahead, and becomes stale when that one is settled.
select
    if(has_inputs and not has_version, 2, 1) as measure,
    concat(period, ' is ', state, case
        when has_version then ', so its last version is used'
        when not has_inputs then ' and lacks the inputs of some days, so it is left out'
    end) as detail,
    if(has_inputs, concat('To settle it first: settle run ', period), null) as remedy
from periods_read
where is_month and state <> 'published'
