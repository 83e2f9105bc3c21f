-- One row per earlier day, feed and subject with a finding that nobody has confirmed. It never becomes what is usual.
with keyed as (
    select
        operating_day,
        feed,
        subject,
        unnest(value_keys) as value_key
    from earlier_findings
    anti join settled_day using (operating_day)
    where hours_affected is not null and is_doubt and finding <> 'unproven_ratio'
)

select distinct
    operating_day,
    feed,
    subject
from keyed
anti join confirmed_values using (value_key)
