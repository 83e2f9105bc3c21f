import csv
from datetime import date, datetime, timedelta
from decimal import Decimal

import pypdf
import pytest

import settlement
from settlement.billing import issuing
from settlement.billing.invoice_pdf import render_pdf
from settlement.billing.invoices import InvoiceLine, NewInvoice, open_batch
from settlement.common.pdf import Letterhead
from settlement.in_airflow.scheduled import issue_invoices, prepare_invoices
from settlement.rules.files import BUILT_IN
from settlement.runs.findings import names_with
from settlement.runs.gate import run_gate
from settlement.runs.steps import Request, Settling
from settlement.store.settings import Invoices
from settlement.store.store import Store
from tests.support.market import CHICAGO, meter_of_l, overrun
from tests.support.shell import CONFIRMED, contents

DAY = "2013-06-12"


def billed(settle, dated="2013-06-20"):
    return [
        (row["invoice_number"], row["participant"], row["total"]) for row in settle.table("invoice", "--date", dated)
    ]


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(pdf).pages).split())


def test_each_cent_is_billed_once_however_many_reruns_there_were(settle, ingest):
    assert settle.table("status")[0]["versions_not_invoiced"] == "1"
    assert billed(settle) == [("1", "G_OWNER", "30.00"), ("2", "L_OWNER", "-30.00")]
    assert billed(settle) == []
    first = contents(settle.store / "invoices")

    for mwh in (100, 700):  # G's share of the uplift goes from -10 to 3,980, then to -16,040 / 8.
        ingest(meter=meter_of_l(mwh))
        settle("run", DAY, *CONFIRMED)
    ingest(overrun("2013-06-13"))
    settle("run", "2013-06-13")
    assert billed(settle, "2013-06-27") == [("3", "G_OWNER", "-1965.00"), ("4", "L_OWNER", "1965.00")]
    with next(settle.store.glob("invoices/*/000003_G_OWNER.csv")).open() as file:
        assert [list(row.values())[4:9] for row in csv.DictReader(file)] == [
            ["S7", "2013-06-13", "1", "uninstructed_deviation", "40.00"],
            ["S7", "2013-06-13", "1", "uplift", "-10.00"],
            ["resettlement", DAY, "2", "uplift", "3990.00"],
            ["resettlement", DAY, "3", "uplift", "-5985.00"],
            ["", "", "", "total", "-1965.00"],
        ]
    assert first.items() <= contents(settle.store / "invoices").items()
    assert {row["versions_not_invoiced"] for row in settle.table("status")} == {""}


def test_an_invoice_cannot_be_dated_before_a_day_that_it_bills(settle):
    assert f"cannot bill {DAY}" in settle("invoice", "--date", "2013-06-11", status=2).err
    assert [number for number, *_ in billed(settle, DAY)] == ["1", "2"]


@pytest.mark.long
def test_a_stage_that_changes_nothing_uses_no_number(settle):
    billed(settle)
    settle("run", DAY, "--stage", "S53")
    assert billed(settle) == []
    assert settle.table("status")[0]["versions_not_invoiced"] == ""


@pytest.mark.parametrize(
    ("settings", "dated", "due"),
    [({}, 18, 19), ({}, 19, 26), ({}, 20, 26), ({"due_weekday": "Friday", "least_days_to_pay": 3}, 19, 28)],
)
def test_an_invoice_is_due_on_the_next_wednesday_by_default(settings, dated, due):
    assert Invoices(**settings).due_date(date(2013, 6, dated)) == date(2013, 6, due)


@pytest.mark.long
def test_the_pdf_says_who_pays_whom_and_where_and_later_settings_do_not_change_it(settle, ingest):
    name = '=1+1 ../"Łódź" <b>Énergie</b> & Co'
    ingest(locations=f'location,participant,kind,price_node\nG,"{name.replace(chr(34), chr(34) * 2)}",resource,N\n')
    settle("run", DAY, *CONFIRMED)
    # The former owner is not billed for the day. Two charges that cancel out give it an invoice for nothing.
    ingest(
        participant_details="participant,legal_name\nG_OWNER,G\n",
        manual_charges="charge_id,participant,charged_on,amount,reason,kind\n"
        f"1,G_OWNER,{DAY},5,A fee,operator\n2,G_OWNER,{DAY},-5,A refund,operator\n",
    )
    settings = settle.store / "settlement.toml"
    original = settings.read_text()
    settings.write_text(f"{original}\n[invoices]\nissuer.name = 'Pool'\nremittance.Account = '12-345'\n")
    assert billed(settle) == [("1", f"'{name}", "30.00"), ("2", "G_OWNER", "0.00"), ("3", "L_OWNER", "-30.00")]
    settings.write_text(original)
    settle("rebuild")

    owing, even, owed = map(text_of, sorted(settle.store.glob("invoices/*/*.pdf")))
    for expected in ("invoice 000001", "2013-06-20", f"{name} pays Pool by 2013-06-26. $30.00", "Account 12-345"):
        assert expected in owing
    assert f"resettlement {DAY} 2 Uninstructed deviation 40.00" in owing
    assert "Nothing is due" in even and "30.00" not in even and "40.00" not in even
    assert "Pool pays L_OWNER" in owed
    assert f"\"'{name[:8]}" in next(settle.store.glob("invoices/*/000001*.csv")).read_text("utf-8-sig")


def test_a_long_invoice_with_a_long_foreign_name_still_renders(tmp_path):
    line = InvoiceLine("S7", date(2013, 6, 12), 1, "uplift", Decimal("1.00"))
    draft = NewInvoice(7, "北 " + "x" * 4000, date(2013, 6, 20), date(2013, 6, 26), (line,) * 120, "1:abc:7")
    (tmp_path / "long.pdf").write_bytes(render_pdf(draft, Letterhead("", "", "", "", {}), BUILT_IN.terms, {}))
    text = text_of(tmp_path / "long.pdf")
    assert "[U+5317]" in text
    assert text.count("Uplift 1.00") == 120
    assert "Net total 120.00" in text


@pytest.mark.parametrize(
    ("fault", "checks"),
    [
        ("select 1", ()),
        ("update invoice_lines set amount = -amount", ("billed_to_date",)),
        ("delete from invoice_lines where participant = 'L_OWNER'", ("batch_balance", "billed_to_date")),
        ("update invoice_lines set invoice_number = 3 where invoice_number = 2", ("invoice_numbers",)),
        ("update invoice_lines set invoice_number = 1", ("invoice_numbers",)),
    ],
)
def test_each_invoice_check_catches_its_fault(settle, fault, checks):
    history = Store.open(settle.store).history()
    with open_batch(history, history.unbilled, BUILT_IN.macros) as builder:
        builder.build(["invoice_lines"])
        builder.connection.execute(fault)
        assert (
            names_with("failed", run_gate("invoices", builder, issuing.invoice_gate(Store.open(settle.store))))
            == checks
        )


def test_a_blocked_batch_is_recorded_and_issues_nothing(settle, monkeypatch):
    def lose_a_line_first(gate, builder, checks, **options):
        builder.build(["invoice_lines"])
        builder.connection.execute("delete from invoice_lines where amount = 40")
        return run_gate(gate, builder, checks, **options)

    with monkeypatch.context() as patch:
        patch.setattr(issuing, "run_gate", lose_a_line_first)
        assert "the batch adds up to -40.00; expected 0.00" in settle("invoice", status=3).err
    assert settle.sql("select gate, count(*) from gate_results where outcome = 'failed' group by 1") == [
        ("invoices", "2")
    ]
    assert not (settle.store / "invoices").exists()
    assert billed(settle)[0][0] == "1"


@pytest.mark.long
def test_a_dry_run_names_a_stale_day_and_what_a_rerun_would_move_and_records_nothing(settle, ingest):
    settle.configure("[invoices]\nhold_stale = false\n")
    ingest(meter=meter_of_l(100))
    before = contents(settle.store)
    tried = settle("invoice", "--dry-run", "--format", "csv")
    assert contents(settle.store) == before
    real = settle("invoice", "--format", "csv")
    assert tried.rows == real.rows != []
    for said in (tried.err, real.err):
        assert f"{DAY} is stale (meter changed). A rerun would move G_OWNER by +3,990.00, L_OWNER by -3,990.00" in said
        assert "will not say where to pay" in said


@pytest.mark.long
def test_remittance_and_a_blocked_day_are_reported_before_anything_is_issued(settle, ingest):
    settle.configure("[invoices]\nhold_stale = false\n")
    ingest(meter=f"location,hour_end,deleted\nL,{DAY} 01:00,true\n")
    settle("run", DAY, status=3)
    seen = []
    settlement.invoice(
        store=settle.store, on_preview=lambda batch: seen.extend([*batch.remarks, settle.sql("from invoices")])
    )
    assert "blocked by missing_quantity. A rerun lacks inputs" in seen[0]
    assert "a warning from suspect_value" in seen[1]
    assert "where to pay" in seen[2]
    assert seen[3] == []


@pytest.mark.parametrize(("words", "settings"), [(("--hold", DAY), ""), ((), "[invoices]\nhold_stale = true\n")])
@pytest.mark.long
def test_a_held_day_waits_for_a_later_batch(settle, ingest, words, settings):
    settle.configure(settings)
    ingest(overrun("2013-06-13"), meter_late=meter_of_l(100))
    settle("run", "2013-06-13")
    assert "nothing to bill. No invoice" in settle("invoice", "--hold", "2013-06-21", status=2).err
    assert [row["total"] for row in settle.table("invoice", *words)] == ["30.00", "-30.00"]
    settle("run", DAY)
    assert [row["total"] for row in settle.table("invoice")] == ["4020.00", "-4020.00"]


@pytest.mark.long
def test_a_date_far_ahead_is_refused_and_one_before_the_last_batch_warns(settle, ingest):
    today = datetime.now(CHICAGO).date()
    assert "over 31 days ahead" in settle("invoice", "--date", today + timedelta(33), status=2).err
    billed(settle, today + timedelta(31))
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    assert "before the date of the last batch" in settle("invoice").err


@pytest.mark.long
def test_a_version_that_does_not_balance_is_billed_with_the_one_that_corrects_it(settle, ingest):
    ingest(meter=meter_of_l(100))
    with Settling(Store.open(settle.store), Request(date(2013, 6, 12)), may_record=True) as faulty:
        faulty.check("inputs")  # Apart, so that no table is kept before it is spoiled.
        faulty.compute()
        faulty.check("results")
        for table, column in (("charges", "amount"), ("statement_totals", "total")):
            faulty.builder.connection.execute(
                f"update {table} set {column} = {column} + 1 where participant = 'G_OWNER'"
            )
        faulty.lines_sha256 = "other lines"
        faulty.record()
    assert f"{DAY} adds up to 2.00" in settle("invoice", status=3).err
    settle("run", DAY)
    assert [total for *_, total in billed(settle)] == ["4020.00", "-4020.00"]


@pytest.mark.long
def test_an_approval_covers_the_batch_that_was_shown_and_no_other(settle, ingest):
    shown = prepare_invoices(None, [], True, store=settle.store)["proposal"]
    ingest(overrun("2013-06-13"))
    settle("run", "2013-06-13")
    changed = settle.copy_to(settle.store.with_name("changed"))
    assert issue_invoices(None, [], True, "a job", shown, "admin", store=settle.store).versions == (
        (date(2013, 6, 12), 1),
    )
    changed("retract", 1, "--reason", "Wrong files")
    with pytest.raises(settlement.UsageError, match="no longer those"):
        issue_invoices(None, [], True, "a job", shown, "admin", store=changed.store)


def test_credits_have_a_due_date_of_their_own_and_dates_move_off_holidays(settle):
    # From Thursday the 27th, the third Friday is July 12. Wednesday the 3rd and the 4th are holidays here.
    holidays = "holidays = [2013-07-03, 2013-07-04]"
    settle.configure(f'[invoices]\ncredit_weekday = "Friday"\nleast_days_to_credit = 15\n{holidays}\n')
    assert [row["due_date"] for row in settle.table("invoice", "--date", "2013-06-27")] == ["2013-07-05", "2013-07-12"]
    assert settle.sql("select due_date from invoices order by all") == [("2013-07-05",), ("2013-07-12",)]
    assert Invoices(due_weekday="Friday", holidays=["2026-12-25"]).due_date(date(2026, 12, 21)) == date(2026, 12, 28)


def test_a_billed_day_whose_correction_awaits_its_run_is_named(settle, ingest):
    assert "not yet rerun" not in settle("invoice").err
    ingest(meter=meter_of_l(310))
    said = settle("invoice").err
    assert "not yet rerun: 2013-06-12" in said and "nothing to bill" in said


@pytest.mark.parametrize(
    ("terms", "dated", "due"),
    [
        ({}, "2026-11-05", "2026-11-12"),
        ({"days_to_pay": 20}, "2027-06-14", "2027-07-06"),  # July 4 is a Sunday, and is kept on Monday.
        ({"days_to_pay": 20}, "2026-06-13", "2026-07-03"),  # It is a Saturday, and Friday stays open.
    ],
)
def test_a_due_date_is_one_on_which_the_federal_reserve_is_open(settle, terms, dated, due):
    settle.configure("[invoices]\n" + "".join(f"{key} = {value}\n" for key, value in terms.items()))
    assert str(Store.open(settle.store).settings.invoices.due_date(date.fromisoformat(dated))) == due
