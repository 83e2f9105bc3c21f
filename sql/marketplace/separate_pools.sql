-- One row per charge type that stays out of the hourly uplift, with the pool in which it adds up to 0.00 instead.
select
    unnest(['ruc_make_whole', 'ruc_distribution']) as charge_type,
    'make-whole payments and their distribution' as pool
