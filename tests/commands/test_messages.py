import gzip
import re
import shlex

import duckdb
import pytest
from pypdf import PdfReader

from settlement.common.database import cause_of
from settlement.common.notices import with_store
from tests.support.console import client_of
from tests.support.market import meter_of_l, overrun


def test_a_suggested_command_names_its_store_once():
    said = "Run `settle status`, or: settle run 2013-06-12  # again\nsettle verify --store x\nThey settle as given."
    assert with_store(said, "my store") == (
        "Run `settle status --store 'my store'`, or: settle run 2013-06-12 --store 'my store'  # again\n"
        "settle verify --store x\nThey settle as given."
    )


@pytest.mark.long
def test_the_terminal_and_the_console_suggest_commands_for_the_store_in_use(settle, ingest):
    ingest(overrun().set("meter", "GHOST", mwh=1))
    said = settle("run", "2013-06-12", "--dry-run", status=3).err + settle("run", "2013-06-12", status=3).err
    console = client_of(settle.store)
    commands = re.findall(r"(?:: |`|>)(settle [^`<\n]+)", said + settle("status").err + console.get("/").text)
    assert len(commands) > 4
    assert {tuple(shlex.split(each)[-2:]) for each in commands} == {("--store", str(settle.store))}
    assert [console.head(path).status_code for path in ("/", "/events/1", "/events/9")] == [200, 200, 404]


def test_too_many_title_rows_and_too_much_gzip_are_named_as_that(settle, ingest, tmp_path):
    assert (
        "line 52: the header has over 50 rows above it" in ingest(status=2, meter="A title\n" * 51 + meter_of_l(1)).err
    )
    content = meter_of_l(1).encode()
    for _ in range(50):
        content = gzip.compress(content)
    (tmp_path / "meter.csv.gz").write_bytes(content)
    assert "gzipped more than 3 times" in settle("ingest", tmp_path / "meter.csv.gz", status=2).err


def test_duckdbs_json_gives_way_to_the_message_in_it():
    wrapped = (
        r'Failed to commit: {"exception_type":"IO","exception_message":"Could not write \"a\": No space","errno":"28"}'
    )
    assert cause_of(duckdb.TransactionException(wrapped)) == 'Could not write "a": No space'


@pytest.mark.long
def test_an_invoice_prints_a_no_break_space_as_a_space_and_wraps_a_long_label(settle, ingest):
    settle.configure('[invoices.issuer]\nname = "Prairie\\u00a0Pool\\u202fInc"\n')
    label = "Revenue neutrality uplift under section five point six of the tariff, as filed"
    settle.add_rules({"sql/eis/charges/uplift.toml": f'label = "{label}"'})
    ingest(overrun())
    settle("run", "2013-06-12")
    settle("invoice")
    text = PdfReader(next(settle.store.glob("invoices/*/*.pdf"))).pages[0].extract_text()
    assert "[U+" not in text and label not in text
    assert all(each in " ".join(text.split()) for each in ("Prairie Pool Inc", label))
