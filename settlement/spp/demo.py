"""The demo: a made-up market, taken through every step."""

import hashlib
import shlex
import shutil
import sys
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from settlement.accounts.balances import list_accounts
from settlement.accounts.payouts import payout
from settlement.billing.disputes import grant_dispute, list_disputes, open_dispute
from settlement.billing.invoicing import invoice
from settlement.common.commands import Asked, Messages, Prose, Results, command, shows
from settlement.common.database import identifier, literal
from settlement.common.errors import UsageError
from settlement.common.words import near
from settlement.intake.ingesting import ingest
from settlement.oversight.setting_up import init
from settlement.runs.settle import run
from settlement.spp.sample_market import accounts, eis_days, fleet, marketplace_days, operations, own_month, recent_day
from settlement.spp.sample_market.files import ZONE
from settlement.store.events import Ingest
from settlement.store.settings import SETTINGS_FILE, StorePath
from settlement.store.store import Store, share_settings
from settlement.warehouse.query import sql

_SEED = 2013
_FIRST_INVOICES, _SECOND_INVOICES, _MARKETPLACE_INVOICES = "2013-06-20", "2013-06-27", "2014-07-24"
_RECENT_INVOICES, _PAYOUT = "2025-07-24", "2025-08-01"
_MARKETS = {
    "eis": "What each participant owes (+) or is owed (-) in the EIS market, in dollars",
    "marketplace": "And in the Integrated Marketplace",
}
_INVOICES = "select invoice_number, participant, invoice_date, due_date, total from invoices order by all"
SUGGESTED_COMMANDS = (
    "status",
    "explain 2013-06-12 GAS_CT --hour 15",
    "report 2013-06-12 --participant TALLGRASS_WIND",
    "dispute show D-0001",
    "dispute letter D-0001",
    "diff 2013-06-12 --by-cause",
    "run 2013-06-12 --dry-run --set oome.capped=false --changed",
    "accounts --on 2025-08-15 --open",
    "verify --replay",
)
SUGGESTED_QUERIES = (
    "select * from statements where is_latest order by all",
    "select interval_end, telemetry_mw, curtailment_mw, udm_mw from interval_deviations"
    " where location = 'WIND_1' and udm_mw > 0 order by all",
    "select interval_end, delivered_mw, lip, formula_rate, cap_rate from oome_intervals order by all",
    "select commitment_id, location, start_up_offer, cost_sum, revenue_sum, amount from ruc_periods order by all",
    "select operating_day, check_name, offending_rows from gate_results where outcome = 'warned'",
)


@dataclass(frozen=True)
class DemoResult:
    store: Path
    inputs: Path


@command("demo", "--store demo")
def demo(*, store: StorePath = None, narrate: Callable[[str], None] = lambda step: None) -> DemoResult:
    """Makes up a small market, settles, disputes, reruns and invoices it, and says where to look.

    Repeating it is harmless; a store with other inputs is refused.
    """
    root, files = _prepare(store)
    inputs = root / "demo-inputs"

    def settle(folder: str, title: str, story: Mapping[date, str], invoice_date: str) -> None:
        narrate(f"{title}:")
        for day, happening in story.items():
            narrate(f"  {day}  {happening}")
        _ingest_once(inputs / folder, files[folder], root)
        narrate(f"Ingested {len(files[folder])} files. Gating and settling each day.")
        run(min(story), max(story), store=root)
        narrate(f"Issued {len(invoice(invoice_date, store=root).invoices)} invoices, dated {invoice_date}.")

    settle("eis", "Three made-up days of a small EIS market", eis_days.STORY, _FIRST_INVOICES)
    derate = eis_days.DERATE
    claim: dict[str, Any] = {"note": "Lost a mill", "charge_type": "uninstructed_deviation", "amount": "1311.18"}
    dispute = next(iter(list_disputes(store=root)), None) or open_dispute(
        eis_days.DAYS[0], "COAL_1", ground="derate", start=derate.start, end=derate.end, store=root, **claim
    )
    worth = grant_dispute(dispute.dispute_id, note="The control room logged the derate as LOG-1", store=root).worth
    winner = dispute.participant
    narrate(f"{winner} disputes its charge for the lost mill, and wins {dispute.dispute_id}, worth {worth.amount:,}.")
    _ingest_once(inputs / "corrections", files["corrections"], root)
    narrate(f"Another participant's meter, CITY_LOAD, is corrected for {eis_days.DAYS[1]}. Rerunning both days.")
    run(eis_days.DAYS[0], eis_days.DAYS[1], store=root)
    issued = invoice(_SECOND_INVOICES, store=root).invoices
    narrate(f"Issued {len(issued)} invoices for the differences, dated {_SECOND_INVOICES}.")
    for each in (each for each in issued if each.participant == winner):
        narrate(
            f"{winner} won, and still has to pay {each.total:,}: that correction raised its share of the uplift. "
            f"Its invoice says so: {each.documents[-1].relative_to(root)}"
        )
    settle("marketplace", "A year on, in the Integrated Marketplace", marketplace_days.STORY, _MARKETPLACE_INVOICES)
    settle("recent", "And under the rules of today's Marketplace", recent_day.STORY, _RECENT_INVOICES)
    invoices = sql(f"from invoices where invoice_date <= '{_RECENT_INVOICES}' order by all", store=root).to_pylist()
    ingest(_write(inputs / "bank", accounts.bank_files(invoices, _RECENT_INVOICES)), store=root)
    payout(_PAYOUT, record=True, store=root)
    ordered = list_accounts(_PAYOUT, show="runs", store=root).rows.to_pylist()
    ingest(_write(inputs / "bank", accounts.statement_files(ordered)), store=root)
    narrate(
        f"{accounts.SHORT_PAYER} pays its last invoice in two parts, and the bank returns the one of "
        f"{accounts.SHORT_BY:,}. A payment run shares the rest among the creditors, and the next statement confirms it."
    )
    _write(inputs / "own-bill", files["own-bill"])
    _write(inputs / "own-month", own_month.month_files(_SEED))
    _write(inputs / "curtailment", operations.curtailment_files())
    _write(inputs / "screening", operations.screening_files())
    _write(inputs / "offer-cap", operations.offer_cap_files())
    return DemoResult(root, inputs)


@shows(demo, callback="narrate")
def _show_step(step: str, _: Asked) -> Messages:
    yield Prose(step)


@shows(demo)
def _show_demo(result: DemoResult, _: Asked) -> Results:
    summaries = {title: _select_totals(market, result.store) for market, title in _MARKETS.items()}
    summaries["The invoices. The second cycle bills only what the reruns changed"] = _INVOICES
    for title, query in summaries.items():
        yield from (Prose(f"\n{title}:\n"), sql(query, store=result.store))
    root, program = near(result.store), _program()
    lines = [
        "\nWhere to look:\n",
        f"  {near(result.inputs)}/  an example of every feed that a market's days read",
        f"  {near(result.inputs / 'own-month')}/  the month that docs/tutorials/participant.md checks",
        f"  {root / 'statements'}/  a CSV per day, version and participant",
        f"  {root / 'invoices'}/  each invoice as CSV and PDF",
        f"  {root / 'warehouse.duckdb'}  opens in any DuckDB client",
        "\nThings to try. This store is made up, so keep real data in another.\n",
        f"  export SETTLEMENT_STORE={shlex.quote(str(root))}",
        f"  {program} serve   # browse all of this, from an invoice down to a line of an input file",
        *(f"  {program} {words}" for words in SUGGESTED_COMMANDS),
        *(f'  {program} sql "{query}"' for query in SUGGESTED_QUERIES),
    ]
    yield Prose("\n".join(lines))


def _select_totals(market: str, store: Path) -> str:
    """A row per charge type, and a column per participant."""
    lines = f"charges semi join (from runs where rulebook like '{market}-%') using (operating_day)"
    names = sql(f"select distinct participant from {lines} order by all", store=store)["participant"]
    columns = (
        f"sum(amount) filter (participant = {literal(name)}) as {identifier(name)}" for name in names.to_pylist()
    )
    return f"""
        select coalesce(charge_type, 'total') as charge_type, {", ".join(columns)}, sum(amount) as whole_market
        from {lines} group by rollup (charges.charge_type) order by charges.charge_type nulls last
    """


def _program() -> str:
    started_as = Path(sys.argv[0])
    if shutil.which("settle") or started_as.name != "settle":
        return "settle"
    return shlex.quote(str(near(started_as.absolute())))


def demo_inbox(inbox: Path, store: StorePath) -> None:
    """Makes the demo's store, and leaves its files in an inbox for the nightly run. Airflow's admin gets every role."""
    root, files = _prepare(store)
    with (root / "settlement.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[console.users]\nadmin = { roles = ["settlement", "treasury", "approver"] }\n')
    _write(inbox, files["eis"] | files["marketplace"])


def _prepare(store: StorePath) -> tuple[Path, dict[str, dict[str, bytes]]]:
    """The store, and the files for it by folder and name."""
    first, corrected = eis_days.eis_files(_SEED)
    files = {
        "eis": first | accounts.detail_files(),
        "corrections": corrected,
        "marketplace": marketplace_days.marketplace_files(_SEED),
    }
    files["recent"], files["own-bill"] = recent_day.recent_files(_SEED)
    files["recent"] |= accounts.standing_files()
    contents = [content for folder in files.values() for content in folder.values()]
    _require_no_real_inputs(Store.open(store, or_new=True), contents)
    root = init(store, timezone=ZONE.key)
    _name_the_issuer(root / SETTINGS_FILE)
    return root, files


def _name_the_issuer(path: Path) -> None:
    if "invoices" not in tomllib.loads(path.read_text(encoding="utf-8-sig")):
        with path.open("a", encoding="utf-8") as file:
            file.write(fleet.SETTINGS)
        share_settings(path.parent)


def _require_no_real_inputs(store: Store, contents: list[bytes]) -> None:
    """The log is append-only, so made-up rows could never be taken out of a real one."""
    made_up = {hashlib.sha256(content).hexdigest() for content in contents}
    sources = (source for event in store.history().of_kind(Ingest) for source in event.sources)
    if any(each.sha256 not in made_up and each.feed != "payments" for each in sources):  # Those follow the invoices.
        raise UsageError(f"{store.root} holds inputs that are not the demo's. Give the demo a new folder with --store.")


def _ingest_once(folder: Path, files: Mapping[str, bytes], root: Path) -> None:
    """On a second demo the files are known, and sending those that were corrected would be refused."""
    paths, known = _write(folder, files), {each.sha256 for _, each in Store(root).history().ingested_in.values()}
    if new := [path for path in paths if hashlib.sha256(path.read_bytes()).hexdigest() not in known]:
        ingest(new, store=root)


def _write(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return [folder / name for name in files]
