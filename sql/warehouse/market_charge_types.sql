-- One row per market and charge type: the release's own, and any that a latest version has besides.
select * from stored.charge_types()
