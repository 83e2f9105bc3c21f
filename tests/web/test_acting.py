"""Forms: what they show first, and that each acts once, for its own user, on what it showed."""

import threading
from datetime import UTC, datetime

import pytest
from lxml import html

from settlement.in_airflow.scheduled import ingest_inbox
from settlement.web import jobs
from tests.support.console import Console
from tests.support.market import meter_of_l, overrun
from tests.support.shell import CONFIRMED, contents

DAY = "2013-06-12"
LAST_EVENT = "select kind, recorded_by from events order by event desc limit 1"
DISPUTE = f"/act/dispute/open?day={DAY}&location=G&ground=beyond_control"


def filled_in(console, address):
    form = html.fromstring(console.waited(console.client.get(address)).text).get_element_by_id("act")
    return form.action, dict(form.form_values()) | {"reason": "Checked by phone"}


def test_a_form_acts_once_and_not_if_it_is_forged_anothers_or_out_of_date(office):
    desk, boss = Console(office, "desk@example.com"), Console(office, "boss@example.com")
    boss.client.app.state.site.seals = desk.client.app.state.site.seals
    log = contents(office.store / "log")
    (action, form), (_, earlier) = filled_in(desk, DISPUTE), filled_in(desk, DISPUTE)
    assert desk.client.post(action, data=form | {"seal": "x"}).status_code == 403
    assert desk.client.post(action, data=form, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert boss.client.post(action, data=form).status_code == 403
    assert desk.client.post(action, data=form | {"reason": " "}).status_code == 400
    assert "L_OWNER" not in (changed := desk.client.post(action, data=form | {"location": "L"})).url.path
    assert "for L on" in changed.text and contents(office.store / "log") == log
    first, second = (desk.waited(desk.client.post(action, data=form)) for _ in range(2))
    assert first.url == second.url and "D-0001" in first.text
    assert desk.client.post(action, data=earlier).status_code == 409
    assert office.sql("select dispute_id, recorded_by from disputes") == [("D-0001", "desk@example.com")]


def test_an_upload_shows_what_it_would_move_and_needs_the_role_for_its_feed(office):
    meter = [("paths", ("../meter.csv", meter_of_l(299)))]
    refused = Console(office, "cash@example.com").send("/act/ingest", "act", meter)
    assert (
        "do not let you change the rows of meter" in refused.text
        and "textarea" not in refused.text.split("</style>")[1]
    )
    shown, done = (desk := Console(office, "desk@example.com")).act("/act/ingest", meter)
    assert "L_OWNER \u221230.00 \u221240.00 \u221210.00" in shown  # Its credit of $40 leaves no uplift to return.
    assert "1 changed" in done and "Checked by phone" in desk.text("/events/3")
    assert desk.client.post("/act/ingest", headers={"Content-Length": str(2**30)}).status_code == 413


@pytest.mark.long
def test_invoices_are_approved_by_a_second_person_then_paid_and_paid_out(office):
    office.configure("[invoices]\nrequire_approval = true\n")
    boss, cash = Console(office, "boss@example.com"), Console(office, "cash@example.com")
    assert "G_OWNER" in boss.act("/act/invoice?invoice_date=2013-06-20")[0]
    assert "another person must approve it" in boss.text("/act/approve?event=3")
    assert "To see" not in cash.act("/act/invoice?invoice_date=2013-06-21")[1]
    assert "G_OWNER 30.00" in boss.act("/act/approve?event=4")[0]
    assert office.sql(LAST_EVENT) == [("invoicing", "boss@example.com")]
    shown, _ = cash.act(cash.follow("/invoices/1", "Record a payment"), amount="20.00", on="2013-06-25")
    assert "G_OWNER 30.00 10.00" in shown
    assert cash.rows("/invoices/1", "other-side") == [["000002", "L_OWNER", "open", "\u221230.00"]]
    assert cash.rows("/invoices", "invoices")[0][2] == "overdue"
    assert "Interest up to 2013-06-30" in cash.text("/invoices/1?on=2013-06-30")
    cash.act("/act/payout?on=2013-06-27")
    boss.act(boss.follow("/", "Approve"))
    assert office.sql(LAST_EVENT) == [("payment_run", "boss@example.com")]
    assert "10.00" in cash.act(cash.follow("/invoices/1", "Write off"), against="operator", on="2013-06-28")[0]


def test_long_work_shows_its_progress_while_other_pages_answer(office, monkeypatch):
    desk, may_go_on = Console(office, "desk@example.com"), threading.Event()
    action, form = filled_in(desk, DISPUTE)
    monkeypatch.setattr(jobs, "_PATIENCE_SECONDS", 0.01)
    desk.client.app.state.site.jobs.start("slow", jobs.Job("x", "Slow"), lambda _: may_go_on.wait(60), records=True)
    waiting = desk.client.post(action, data=form)
    assert "Working" in waiting.text and "Events" in desk.text("/events")
    may_go_on.set()
    assert "D-0001" in desk.waited(waiting).text


def test_a_table_downloads_with_all_its_pages_and_plain_numbers(office, monkeypatch):
    monkeypatch.setattr("settlement.web.visit.PAGE_SIZE", 1)
    console, page = Console(office), f"/days/{DAY}/lines?charge_type=uplift"
    rows = console.client.get(console.follow(page, "This table as CSV")).content.decode("utf-8-sig").splitlines()
    assert len(console.rows(page, "lines")) == 2
    assert rows[2:] == ["L,L_OWNER,Uplift,1,,,-30.00", "G,G_OWNER,Uplift,1,,,-10.00"]


def test_search_and_filters_take_what_pages_show(office, ingest):
    ingest(locations="location,participant,kind,price_node,effective_from\nNEW_FARM,X,load,FAR_NODE,2030-01-01\n")
    console = Console(office)
    assert console.client.get("/search?q=12 June 2013").url.path == f"/days/{DAY}"
    assert "FAR_NODE" in console.text("/search?q=new_farm") and "Price node" in console.text("/search?q=far_n")
    assert "40.00" in console.text("/totals?charge_type=Uninstructed deviation")


def test_a_form_is_refused_if_the_settings_have_changed_since_its_preview(office):
    action, form = filled_in(desk := Console(office, "desk@example.com"), DISPUTE)
    office.configure("[tariff]\ndeviation.band_min_mw = 24\n")
    again = desk.client.post(action, data=form)
    assert again.status_code == 409 and "location=G" in str(again.url) and office.sql("from disputes") == []


@pytest.mark.long
def test_a_sign_off_of_several_days_shows_them_all(office, ingest):
    for day in ("2013-06-13", "2013-06-14"):
        ingest(overrun(day).drop("meter", "G", "00:00 to 01:00"))
        office("run", day, *CONFIRMED)
    shown, _ = Console(office, "desk@example.com").act("/act/sign-off?day=2013-06-13&to=2013-06-14")
    assert shown.count("This records") == 2 == len(office.sql("from events where summary like '%signed off%'"))


def test_a_refused_file_is_dismissed_by_the_role_of_its_feed_and_a_viewer_uploads_nothing(office, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    for name in ("payments.csv", "meter.csv"):
        (inbox / name).write_text("junk")
    office.configure("[inbox]\nquiet_seconds = 0\n")
    ingest_inbox(inbox, datetime(2013, 6, 19, tzinfo=UTC), store=office.store)
    events = {name: event for event, name in office.sql("select event, file from refusals")}
    for user, own, other in (("desk", "meter.csv", "payments.csv"), ("cash", "payments.csv", "meter.csv")):
        console = Console(office, f"{user}@example.com")
        assert "do not let you" in console.text(f"/act/dismiss?refusal={events[other]}")
        assert "This records" in console.text(f"/act/dismiss?refusal={events[own]}")
    seal = (viewer := Console(office, "viewer@example.com")).client.app.state.site.seals.dumps(
        ["viewer@example.com", "once", {}]
    )
    assert viewer.client.post("/act/ingest", data={"seal": seal}, files={"paths": ("a.csv", "x")}).status_code == 403
    assert list(viewer.client.app.state.site.uploads.glob("*")) == []
