"""What a day's amounts rest on, and how two runs differ in it. Staleness, `diff` and a bill's causes all ask here."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

from settlement.rules.calendar import OperatingDay
from settlement.rules.parameters import Tariff, recorded_tariff
from settlement.rules.rulebook import Rulebook
from settlement.runs.day import spans_of
from settlement.store.changes import Watch
from settlement.store.events import Decision, Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of


@dataclass(frozen=True)
class Basis:
    """The log up to event `as_of`, the parameters and the rules."""

    day: date
    as_of: int
    parameters: dict[str, str]
    rulebook: Rulebook

    @classmethod
    def of(cls, history: History, run: Run) -> "Basis":
        return cls(run.operating_day, run.as_of, run.parameters, rulebook_of(history, run))

    @property
    def tariff(self) -> Tariff:
        return recorded_tariff(self.parameters, self.rulebook.parameters)


@dataclass(frozen=True)
class Difference:
    """All that `later` reads differently from `earlier`. `history` must end where `later` stops reading."""

    history: History
    earlier: Basis
    later: Basis
    zone: ZoneInfo

    @property
    def has_other_rules(self) -> bool:
        return self.earlier.rulebook.formulas != self.later.rulebook.formulas

    @cached_property
    def parameters(self) -> dict[str, tuple[str | None, str | None]]:
        """Each that changed, with both values. One that comes or goes with other rules is a part of those."""
        before, after = self.earlier.parameters, self.later.parameters
        names = [name for name in before | after if not self.has_other_rules or (name in before and name in after)]
        return {name: (before.get(name), after.get(name)) for name in names if before.get(name) != after.get(name)}

    @cached_property
    def disputes(self) -> list[str]:
        """Those whose waiver is not what it was."""
        now, then = (self.history.waivers(self.later.day, as_of) for as_of in (None, self.earlier.as_of))
        return sorted({each.dispute_id for each in {*now} ^ {*then}})

    @property
    def decisions(self) -> list[Decision]:
        """Each step by which a waiver began or ended, though a later one may have undone it."""
        return [
            decision
            for dispute in self.history.disputes.values()
            if dispute.operating_day == self.later.day and dispute.waives_deviation
            for decision in self.history.turns_of(dispute.dispute_id)
            if decision.number > self.earlier.as_of
        ]

    @cached_property
    def months(self) -> list[Run]:
        """The new versions of earlier months that changed what this one reads of them."""
        found = {}
        for table in self.later.rulebook.carried_tables:
            for latest in self.history.months_before(self.later.day, table.looks_back):
                was = self.history.until(self.earlier.as_of).latest_version(latest.operating_day)
                if latest.file_of(table.name) != (was and was.file_of(table.name)):
                    found[latest.number] = latest
        return list(found.values())

    @cached_property
    def watches(self) -> list[Watch]:
        """The input rows that may have changed. `log.changes` finds those that did."""
        later = self.later
        spans = spans_of(OperatingDay(later.day, self.zone, later.rulebook.terms.line), later.rulebook, later.tariff)
        return [watch for span in spans if (watch := Watch(span, self.earlier.as_of)).may_have_changed(self.history)]
