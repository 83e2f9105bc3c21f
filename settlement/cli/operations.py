"""Commands that work out an operator's decisions. They read the store, and write files to ingest."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import settlement
from settlement.cli.messages import say, tell
from settlement.cli.options import (
    DateOrderOption,
    DayArgument,
    DecimalMarkOption,
    EncodingOption,
    Format,
    FormatOption,
    StoreOption,
)
from settlement.cli.output import print_arrow
from settlement.common.words import counted

OutOption = Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the files to ingest.")]


def curtail(
    flowgate: Annotated[str, typer.Option(metavar="NAME", help="The congested flowgate.")],
    start: Annotated[str, typer.Option(metavar="TIME", help="As '2013-06-12 09:00', in market time, or ISO.")],
    end: Annotated[str, typer.Option(metavar="TIME", help="The end of the window.")],
    relief: Annotated[str, typer.Option(metavar="MW", help="The relief needed on the flowgate.")],
    tlr: Annotated[str, typer.Option(metavar="LEVEL", help="The TLR level. Firm entries are cut from 5 up.")],
    shift_factors: Annotated[Path, typer.Option(metavar="FILE", help="With location and shift_factor.")],
    out: OutOption,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Work out each resource's curtailment level, and write the instructions, schedules and XML notices.

    Example: `settle curtail --flowgate WEST --start "2013-06-12 09:00" --end "2013-06-12 10:30" --relief 15 --tlr 5
    --shift-factors shift_factors.csv --out curtailment`
    """
    how: dict[str, Any] = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    event = {"flowgate": flowgate, "start": start, "end": end, "relief": relief, "tlr": tlr}
    result = settlement.curtail(shift_factors=shift_factors, out=out, store=store, **event, **how)
    print_arrow(result.entries, style)
    for remark in result.remarks:
        say(remark)
    unmet = result.unmet_mw.normalize()
    outcome = f"{unmet:,f} MW of the relief is NOT met" if unmet else "The relief is met"
    say(f"The cuts relieve {flowgate} by {result.relieved_mw:,} MW. {outcome}.")
    _say_written(result.files, out, store)


def screen(
    day: DayArgument,
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="Mitigated offers, market power and solutions: files or folders."),
    ],
    out: OutOption,
    flags: Annotated[bool, typer.Option("--flags", help="Print only the flags on physical parameters.")] = False,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Test a day's offers for conduct, local market power and impact, and write the rows that replace them.

    On an EIS day, list the offer caps by flowgate, and write the curves clipped to them.

    Example: `settle screen 2014-07-15 demo/demo-inputs/screening --out mitigation`
    """
    from settlement.spp.operations.offer_cap import OfferCaps

    how = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    result = settlement.screen(day, inputs, out=out, store=store, **how)
    if isinstance(result, OfferCaps):
        print_arrow(result.caps, style)
        for remark in (*result.remarks, *([] if result.files else ["No offer is above its cap."])):
            say(remark)
        _say_written(result.files, out, store)
        return
    print_arrow(result.flags if flags else result.offers, style)
    if result.flags.num_rows and not flags:
        if style is Format.table:
            tell("\nFlagged, and not replaced:\n")
            print_arrow(result.flags, style)
        else:
            say(f"--flags prints {counted(result.flags.num_rows, 'flag')} on physical parameters.")
    for remark in result.remarks:
        say(remark)
    impact = result.impact
    say(
        f"Without mitigation, {impact.subject} is ${impact.rise.normalize():,f}/MWh higher, which is "
        f"{'' if impact.is_over else 'not '}over the threshold of ${impact.threshold.normalize():,f}."
    )
    say(f"{counted(result.offers['is_replaced'].to_pylist().count(True), 'offer')} to replace.")
    _say_written(result.files, out, store)


def _say_written(files: tuple[Path, ...], out: Path, store: str | None) -> None:
    if files:
        command = shlex.join(["settle", "ingest", str(out), *(["--store", store] if store else [])])
        say(f"Wrote {counted(len(files), 'file')}. The store is unchanged until: {command}")
