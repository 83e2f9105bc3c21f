-- One row per feed and subject: what a published run keeps for later days.
select value_profiles.* from value_profiles
semi join settled_day using (operating_day)
