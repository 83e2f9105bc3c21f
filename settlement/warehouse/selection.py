"""Which rows of each view an export holds: those of some days, and perhaps of one participant."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from settlement.common.database import literal
from settlement.rules.files import BUILT_IN

# A participant gets a view with no location or participant only if it is listed here, so a new view cannot leak.
_PUBLIC = {"charge_types", "market_charge_types", "market_totals", "pool_totals", "uplift_per_mwh", "ruc_rates"}
# The rows of this one name another party's transactions.
_SHARED_BY_TWO = {"through_losses"}
_NAMES_A_LOCATION = ("host_location", "settlement_location", "provided_to")


@dataclass(frozen=True)
class Selection:
    first_day: date | None = None
    last_day: date | None = None
    participant: str | None = None

    def select_own_locations(self) -> str:
        """The queries read this as `own`: each day and location that was the participant's."""
        whose = f"participant = {literal(self.participant)} and {self._within('operating_day', 'operating_day')}"
        return f"select operating_day as own_day, location as own_location from registered_locations where {whose}"

    def query(self, view: str, columns: Collection[str]) -> str | None:
        """Returns None for a view that the participant may not have. Queries run in market time."""
        days = _days_of(columns)
        conditions = [self._within(*days) if days else "true"]
        if view in ("invoices", "invoice_lines") and (self.first_day or self.last_day):
            day = "coalesce(operating_day, last_day(month))"
            of_days = f"{day} is not null and {self._within(day, day)}"
            billing = f"invoice_number in (select invoice_number from invoice_lines where {of_days})"
            conditions.append(billing if view == "invoices" else f"({billing} or {day} is not null)")
        if self.participant is None or view in _PUBLIC:
            return f"select * from {view} where {' and '.join(conditions)}"
        if view in _SHARED_BY_TWO or "precedence" in columns:
            return None
        if "participant" in columns:
            conditions.append(f"participant = {literal(self.participant)}")
        elif "location" in columns:
            then = f"own_day between {days[0]} and {days[1]}" if days else "true"
            then = "own_day = operating_day" if "operating_day" in columns else then
            conditions.append(f"exists (from own where own_location = location and {then})")
        elif view == "commitment_offers":
            own = self.query("commitments", BUILT_IN.feeds["commitments"].column_names)
            conditions.append(f"commitment_id in (select commitment_id from ({own}))")
        else:
            return None
        # A window can outlast a sale. It stays the seller's, since a commitment holds the offers that it was made on.
        if "start_time" in columns and "participant" not in columns:
            conditions.append(f"not {self._began_as_anothers(view)}")
        elif "commitment_id" in columns:
            sellers = f"select commitment_id from commitments where {self._began_as_anothers('commitments')}"
            conditions.append(f"commitment_id not in ({sellers})")
        # The name of a file that the operator received may hold another participant's.
        hidden = ["null::varchar as file"] if "file" in columns else []
        hidden += [
            f"case when {name} in (select own_location from own) then {name} end as {name}"
            for name in _NAMES_A_LOCATION
            if name in columns
        ]
        replaced = f" replace ({', '.join(hidden)})" if hidden else ""
        return f"select *{replaced} from {view} where {' and '.join(conditions)}"

    def _began_as_anothers(self, view: str) -> str:
        first_day = "coalesce(held.effective_from, date '0001-01-01')"
        return f"""(
            select coalesce(arg_max(held.participant, {first_day}) <> {literal(self.participant)}, false)
            from locations as held where held.location = {view}.location and {first_day} <= {view}.start_time::date
        )"""

    def _within(self, first: str, last: str) -> str:
        """A row of no day, such as the check of a batch of invoices, is in every range."""
        bounds = [f"{last} >= {literal(self.first_day)}"] if self.first_day else []
        bounds += [f"{first} <= {literal(self.last_day)}"] if self.last_day else []
        return f"({' and '.join(bounds)} or {first} is null)" if bounds else "true"


def _days_of(columns: Collection[str]) -> tuple[str, str] | None:
    """SQL for a row's first and last operating day."""
    if "operating_day" in columns and "month" in columns:
        return "coalesce(operating_day, last_day(month))", "coalesce(operating_day, last_day(month))"
    if "operating_day" in columns:
        return "operating_day", "operating_day"
    if "month" in columns and ("reference" in columns or "location" in columns):
        return "month", "last_day(month)"
    if "hour_end" in columns:
        return "(hour_end - interval 1 second)::date", "(hour_end - interval 1 second)::date"
    if "interval_end" in columns:
        return "(interval_end - interval 1 second)::date", "(interval_end - interval 1 second)::date"
    if "first_day" in columns and "last_day" in columns:
        return "first_day", "last_day"
    if "start_time" in columns:
        return "start_time::date", "(end_time - interval 1 second)::date"
    return None
