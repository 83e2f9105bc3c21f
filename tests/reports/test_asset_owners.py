from pathlib import Path

import openpyxl
import pypdf
import pytest

from tests.support.market import overrun
from tests.support.shadow import rows_of

DAY = "2013-06-12"


def subtotals(rows, *columns):
    return [tuple(row[name] for name in ("asset_owner", *columns)) for row in rows if row["charge_type"] == "subtotal"]


@pytest.mark.long
def test_each_owner_has_a_subtotal_and_a_move_between_owners_is_a_new_version(settle, ingest, tmp_path):
    market = overrun().register("G", "resource", participant="P", asset_owner="<GEN>").resource("H", participant="P")
    ingest(market)
    settle("run", DAY)
    # G pays 40.00, and G and H each have a fifth of it back.
    [own], [other] = (list((settle.store / "statements").rglob(f"{name}.csv")) for name in ("P", "L_OWNER"))
    assert subtotals(rows_of(own), "amount") == [("<GEN>", "32.00"), ("P", "-8.00")]
    assert (rows_of(own)[-1]["amount"], subtotals(rows_of(other))) == ("24.00", [])
    assert settle.sql("select sum(amount) from charges where asset_owner = '<GEN>'") == [("32.00",)]
    settle("reconcile", own)

    report = Path(settle("report", DAY, "--participant", "P").out.strip()).read_text()
    assert "By asset owner" in report and "&lt;GEN&gt;" in report
    book = settle("statements", DAY, "--participant", "P", "--out", tmp_path / "books").out.strip()
    assert ("<GEN>", 32, 0, 32) in openpyxl.load_workbook(book)["Summary"].values
    settle("invoice")
    [invoice] = (settle.store / "invoices").rglob("*_P.csv")
    assert subtotals(rows_of(invoice), "amount") == [("<GEN>", "32.00"), ("P", "-8.00")]
    assert "<GEN>" in pypdf.PdfReader(invoice.with_suffix(".pdf")).pages[0].extract_text()

    ingest(locations="location,participant,kind,price_node,zone,asset_owner\nG,P,resource,N,Z,NEW\n")
    assert settle.table("run", DAY)[0]["version"] == "2"
    moved = rows_of(max((settle.store / "statements").rglob("P.csv")))
    assert subtotals(moved, "difference") == [("<GEN>", "-32.00"), ("NEW", "32.00"), ("P", "0.00")]
