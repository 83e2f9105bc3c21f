"""The rules as the log recorded them: each run's rulebook, and the store's own declarations."""

import zipfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from settlement.common.errors import UsageError
from settlement.rules.files import BUILT_IN, RuleFiles
from settlement.rules.parameters import Tariff, market_of, recorded_tariff
from settlement.rules.rulebook import Charge, Rulebook
from settlement.store.events import BaseEvent, Declarations, Run
from settlement.store.history import History

# Members are `<market>-<scope>/<sql_sha256>.json`. Never regenerate this archive, or the format 1 test fixture.
FORMAT_1_RULES = Path(__file__).with_name("format_1_rules.zip")

_BY_HASH: dict[str, Rulebook] = {}


def rulebook_of(history: History, run: Run) -> Rulebook:
    """The rulebook that a run used. Format 1 did not save a site's edited SQL, so the built-in rules replace it."""
    if not run.rules:
        return _archived(_member_for(run))
    if run.rules.sha256 not in _BY_HASH:
        _BY_HASH[run.rules.sha256] = Rulebook.model_validate_json(history.content_of(run.rules))
    return _BY_HASH[run.rules.sha256]


def tariff_of(history: History, run: Run) -> Tariff:
    return recorded_tariff(run.parameters, rulebook_of(history, run).parameters)


def changes_rules(history: History, run: Run) -> bool:
    """Whether the run published a version by other formulas than the version before it."""
    earlier = history.version_before(run) if run.outcome == "published" else None
    return bool(earlier and has_other_rules(history, earlier, rulebook_of(history, run)))


def has_other_rules(history: History, run: Run, rulebook: Rulebook) -> bool:
    return run.sql_sha256 != rulebook.sha256 and rulebook_of(history, run).formulas != rulebook.formulas


def has_its_rules(run: Run) -> bool:
    return bool(run.rules) or _member_for(run).endswith(f"/{run.sql_sha256}.json")


def _member_for(run: Run) -> str:
    return _members()[f"{market_of(run.parameters['rulebook'])}-{run.parameters['scope']}"]


@cache
def _members() -> dict[str, str]:
    with zipfile.ZipFile(FORMAT_1_RULES) as archive:
        return {name.partition("/")[0]: name for name in archive.namelist()}


@cache
def _archived(member: str) -> Rulebook:
    with zipfile.ZipFile(FORMAT_1_RULES) as archive:
        return Rulebook.model_validate_json(archive.read(member))


def rulebooks_of(history: History, runs: Iterable[BaseEvent]) -> list[Rulebook]:
    """The distinct rulebooks of these runs, in run order."""
    return [rulebook_of(history, run) for run in {run.sql_sha256: run for run in runs if isinstance(run, Run)}.values()]


def charges_in(history: History, runs: Iterable[BaseEvent]) -> dict[str, Charge]:
    """The charge types of these runs. If two declare the same one, the later declaration wins."""
    return {name: charge for rulebook in rulebooks_of(history, runs) for name, charge in rulebook.charges.items()}


def new_declarations(history: History, files: RuleFiles) -> Declarations | None:
    """What the next ingest must record, if the log does not have it yet."""
    require_same_layout(history, files)
    built_in = BUILT_IN.feeds if files.terms.includes else {}
    now = Declarations(terms=files.terms, feeds={n: feed for n, feed in files.feeds.items() if feed != built_in.get(n)})
    return None if now == (history.declared or Declarations(terms=BUILT_IN.terms)) else now


def require_same_layout(history: History, files: RuleFiles) -> None:
    """Refuses rules under which the stored rows would be read as something else, or not be found."""
    if not (files.own or history.declared) or not history.first_ingest:
        return
    for name in ("includes", "interval_minutes", "line_minutes", "currency_symbol"):
        if (was := getattr(history.terms, name)) != (now := getattr(files.terms, name)):
            raise UsageError(
                f"The store's rules give {name} as {now}, but its log was begun with {was}. "
                "Bring the store's rules/ back as it was, or ingest into a new store."
            )
    for name in filter(history.has_rows_of, files.feeds):
        stored, feed = history.feeds[name], files.feeds[name]
        kinds = (
            (each, kind) for each, kind in stored.stored_types.items() if feed.stored_types.get(each, kind) != kind
        )
        changes = [f"it as {stored.layout}"] * (stored.layout != feed.layout) + [f"{a} as {b}" for a, b in kinds]
        lacking = (each for each in feed.columns if each.required and each.name not in stored.column_names)
        if changes := changes + [f"no {each.name}, which is now required" for each in lacking]:
            raise UsageError(
                f"The declaration of {name} does not fit the log, which has {changes[0]}. "
                "Set it back, give the feed another name, or retract its ingests."
            )
