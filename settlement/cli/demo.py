"""The command that shows the whole job on a made-up market."""

import shlex
import shutil
import sys
from pathlib import Path

import settlement
from settlement.cli.messages import near, tell
from settlement.cli.options import Format, StoreOption
from settlement.cli.output import print_arrow

_SUMMARIES = {
    "What each participant owes (+) or is owed (-) in the EIS market, in dollars": """
        select
            coalesce(participant, 'whole market') as participant,
            sum(amount) filter (charge_type = 'imbalance_energy') as energy,
            sum(amount) filter (charge_type = 'uninstructed_deviation') as deviation,
            sum(amount) filter (charge_type = 'oome_credit') as oome_credit,
            sum(amount) filter (charge_type = 'adjustment') as adjustment,
            sum(amount) filter (charge_type = 'uplift') as uplift,
            sum(amount) as total
        from charges where year(operating_day) = 2013
        group by rollup (charges.participant) order by charges.participant nulls last
    """,
    "And in the Integrated Marketplace": """
        select
            coalesce(participant, 'whole market') as participant,
            sum(amount) filter (charge_type like '%energy') as energy,
            sum(amount) filter (charge_type like '%reserve') as reserves,
            sum(amount) filter (charge_type = 'out_of_merit') as out_of_merit,
            sum(amount) filter (charge_type = 'ruc_make_whole') as make_whole,
            sum(amount) filter (charge_type = 'ruc_distribution') as distribution,
            sum(amount) filter (charge_type = 'uplift') as uplift,
            sum(amount) as total
        from charges where year(operating_day) = 2014
        group by rollup (charges.participant) order by charges.participant nulls last
    """,
    "The invoices. The second cycle bills only what the reruns changed": """
        select invoice_number, participant, invoice_date, due_date, total from invoices order by all
    """,
}
COMMANDS = (
    "status",
    "explain 2013-06-12 GAS_CT --hour 15",
    "report 2013-06-12 --participant TALLGRASS_WIND",
    "dispute show D-0001",
    "diff 2013-06-12",
    "run 2013-06-12 --dry-run --set oome.capped=false --changed",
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
    for title, query in _SUMMARIES.items():
        tell(f"\n{title}:\n")
        print_arrow(settlement.sql(query, store=result.store), Format.table)
    root = near(result.store)
    tell("\nWhere to look:\n")
    tell(f"  {near(result.inputs)}/  an example of every feed that a market reads")
    tell(f"  {root / 'statements'}/  a CSV per day, version and participant")
    tell(f"  {root / 'invoices'}/  each invoice as CSV and PDF")
    tell(f"  {root / 'warehouse.duckdb'}  opens in any DuckDB client")
    tell("\nThings to try. This store is made up, so keep real data in another.\n")
    tell(f"  export SETTLEMENT_STORE={shlex.quote(str(root))}")
    for command in COMMANDS:
        tell(f"  {_program()} {command}")
    for query in QUERIES:
        tell(f'  {_program()} sql "{query}"')


def _program() -> str:
    started_as = Path(sys.argv[0])
    if shutil.which("settle") or started_as.name != "settle":
        return "settle"
    return shlex.quote(str(near(started_as.absolute())))
