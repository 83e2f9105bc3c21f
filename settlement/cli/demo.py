"""The command that shows the whole job on a made-up market."""

import shlex
import shutil
import sys
from pathlib import Path

import settlement
from settlement.cli.messages import near, tell
from settlement.cli.options import Format, StoreOption
from settlement.cli.output import print_arrow

_MARKETS = {
    "eis": "What each participant owes (+) or is owed (-) in the EIS market, in dollars",
    "marketplace": "And in the Integrated Marketplace",
}
_INVOICES = "select invoice_number, participant, invoice_date, due_date, total from invoices order by all"
COMMANDS = (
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
QUERIES = (
    "select * from statements where is_latest order by all",
    "select interval_end, telemetry_mw, curtailment_mw, udm_mw from interval_deviations"
    " where location = 'WIND_1' and udm_mw > 0 order by all",
    "select interval_end, delivered_mw, lip, formula_rate, cap_rate from oome_intervals order by all",
    "select commitment_id, location, start_up_offer, cost_sum, revenue_sum, amount from ruc_periods order by all",
    "select operating_day, check_name, offending_rows from gate_results where outcome = 'warned'",
)


def demo(store: StoreOption = None) -> None:
    """Make up a small market, settle, dispute, rerun and invoice it, and say where to look.

    Example: `settle demo --store demo`
    """
    result = settlement.demo(store=store, narrate=tell)
    summaries = {title: _select_totals(market, result.store) for market, title in _MARKETS.items()}
    summaries["The invoices. The second cycle bills only what the reruns changed"] = _INVOICES
    for title, query in summaries.items():
        tell(f"\n{title}:\n")
        print_arrow(settlement.sql(query, store=result.store), Format.table)
    root = near(result.store)
    tell("\nWhere to look:\n")
    tell(f"  {near(result.inputs)}/  an example of every feed that a market reads")
    tell(f"  {near(result.inputs / 'own-month')}/  a participant's month to check, as docs/own-bill.md shows")
    tell(f"  {root / 'statements'}/  a CSV per day, version and participant")
    tell(f"  {root / 'invoices'}/  each invoice as CSV and PDF")
    tell(f"  {root / 'warehouse.duckdb'}  opens in any DuckDB client")
    tell("\nThings to try. This store is made up, so keep real data in another.\n")
    tell(f"  export SETTLEMENT_STORE={shlex.quote(str(root))}")
    tell(f"  {_program()} serve   # browse all of this, from an invoice down to a line of an input file")
    for command in COMMANDS:
        tell(f"  {_program()} {command}")
    for query in QUERIES:
        tell(f'  {_program()} sql "{query}"')


def _select_totals(market: str, store: Path) -> str:
    """A row per charge type, and a column per participant."""
    from settlement.common.database import identifier, literal

    lines = f"charges semi join (from runs where rulebook like '{market}-%') using (operating_day)"
    names = settlement.sql(f"select distinct participant from {lines} order by all", store=store)["participant"]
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
