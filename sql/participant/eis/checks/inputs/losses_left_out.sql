-- One row if the participant has transactions or carries losses, whose lines only the operator can work out.
select
    1 as measure,
    'loss_charge and loss_credit are left out' as detail
where exists (from through_schedules) or exists (from path_factors semi join registered_locations using (location))
