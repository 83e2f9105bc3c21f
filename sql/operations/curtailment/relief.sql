-- One row: the relief that the cuts give, and what no entry could give.
select
    r3(coalesce(sum(relieved_mw), 0)) as relieved_mw,
    positive_part(
        (select relief_mw from request) - coalesce(sum(impact_mw) filter (where spared_as is null), 0)
    ) as unmet_mw
from cuts
