"""SQL that sets two results of a day side by side."""

from datetime import date

from settlement.common.database import literal
from settlement.rules.files import BUILT_IN


def select_line_changes(earlier: str, later: str) -> str:
    changes = BUILT_IN.models_in("billing")["line_changes"]
    return f"with earlier_charges as ({earlier}), later_charges as ({later}) select * from ({changes})"


def select_compared_lines(day: date, earlier: str, later: str, *, changed_only: bool = False) -> str:
    return f"""
        select {literal(day)} as operating_day, participant, location, hour_end, charge_type,
            amount, earlier_amount, difference
        from ({select_line_changes(earlier, later)})
        {"where difference <> 0" if changed_only else ""}
        order by all
    """
