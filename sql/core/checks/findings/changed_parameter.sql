-- A parameter differs from the published version's, and was changed with no reason. All that the run moves is at stake.
select
    'parameters' as feed,
    name as subject,
    concat('it was ', was, ' when the day was published, and was changed to ', now, ' with no reason') as witness,
    true as is_gross,
    at_stake::double as at_stake,
    now as identity
from unexplained_parameters
