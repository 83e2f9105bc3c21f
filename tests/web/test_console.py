import csv
import html
import io
import re
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.support.console import Console
from tests.support.market import meter_of_l, overrun
from tests.support.reading import zipped
from tests.support.shell import contents

DAY = "2013-06-12"


@pytest.fixture(scope="module")
def console(demo):
    return Console(demo).client


def links_in(page):
    return [(html.unescape(to), text) for to, text in re.findall(r'<a href="(/[^"]*)"[^>]*>([^<]*)', page.text)]


def follow(console, page, text):
    return console.get(next(to for to, said in links_in(page) if text in said))


def crawl(console):
    """Visits an address of each shape that any page links to, and returns the shapes."""
    waiting, seen = ["/"], set()
    while waiting:
        parts = urlsplit(address := waiting.pop())
        shape = re.sub(r"[0-9a-f]{64}|\d+", "0", parts.path), *sorted(parse_qs(parts.query))
        if shape not in seen:
            seen.add(shape)
            page = console.get(address)
            assert page.status_code == 200, address
            waiting += [to for to, _ in links_in(page)] if "html" in page.headers["content-type"] else []
            waiting = [each for each in waiting if not each.startswith("/portal")]  # It has a test of its own.
    return {shape[0] for shape in seen}


def test_every_link_leads_to_a_page_and_the_store_is_untouched(console, demo):
    before = contents(demo.store)
    assert crawl(console) >= {"/totals", "/invoices/0", "/disputes/D-0", "/days/0-0-0/lines", "/events/0", "/accounts"}
    assert contents(demo.store) == before


def test_an_invoice_leads_to_the_line_of_the_source_file(console, demo):
    invoice = console.get("/search?q=invoice 7")
    lines = console.get(next(to for to, _ in links_in(invoice) if "imbalance_energy" in to))
    line = console.get(next(to for to, _ in links_in(lines) if "/line?" in to))
    source = follow(console, line, "meter_2013-06-12_corrected.csv")
    received = (demo.store / "demo-inputs/corrections/meter_2013-06-12_corrected.csv").read_bytes()
    assert re.search(r'class="cited ?"><td>2</td><td>([^<]*)', source.text)[1] == received.decode().splitlines()[1]
    assert follow(console, source, "Download as received").content == received
    why = console.get(next(to for to, _ in links_in(invoice) if "/2013-06-12/changes" in to))
    assert "meter_2013-06-12_corrected.csv" in why.text


def test_totals_agree_with_the_warehouse(console, demo):
    page = console.get("/totals?from=2013-06-12&to=2014-07-15&participant=RIVER_CITY")
    answer = follow(console, page, "Download CSV")
    assert "by_charge_type_2013-06-12_2014-07-15_RIVER_CITY.csv" in answer.headers["content-disposition"]
    rows = csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig")))
    assert [(row["participant"], row["charge_type"], row["total"]) for row in rows] == demo.sql(
        "select participant, charge_type, sum(amount) from charges where participant = 'RIVER_CITY' "
        "and operating_day between '2013-06-12' and '2014-07-15' group by all order by all"
    )


def test_the_largest_credits_have_every_kind_of_credit(demo):
    credits = Console(demo).rows("/totals", "credits")
    assert ["CITY_LOAD", "2025-07-15", "Congestion right", "\u221218,720.00"] in credits
    assert Console(demo).rows("/totals?to=2013-06-11&location=CITY_LOAD&charge_type=uplift", "credits")


def test_search_takes_names_and_numbers_as_people_type_them(console):
    for words, path in {
        "Dispute D-0001": "/disputes/D-0001",
        "d1": "/disputes/D-0001",
        "2013-6-12": f"/days/{DAY}",
    }.items():
        assert console.get("/search", params={"q": words}).url.path == path
    assert console.get("/search?q=wind_1").url.params["location"] == "WIND_1"
    assert [text for _, text in links_in(console.get("/search?q=gas_c")) if "GAS" in text] == ["GAS_CC", "GAS_CT"]


@pytest.mark.parametrize(
    ("address", "status"),
    [
        *((each, 404) for each in ("/nothing", "/docs", "/days/2013-01-01", f"/days/{DAY}?version=9", "/invoices/99")),
        *(
            (each, 404)
            for each in ("/disputes/D-9", "/events/0", "/events/1/sources/99", "/events/1/files/settlement.toml")
        ),
        *(
            (each, 404)
            for each in (f"/days/{DAY}?participant=x", f"/days/{DAY}/lines?location=x", "/totals?location=x")
        ),
        *(
            (each, 404)
            for each in ("/totals/x.csv", "/totals?participant='", "/events?page=9", "/events/1/files/..%2Fa")
        ),
        *(
            (each, 404)
            for each in ("/accounts/months/2013-06", "/claims/C-1", "/accounts/open?age=x", "/totals?asset_owner=x")
        ),
        *((each, 400) for each in (f"/days/{DAY}/changes?version=1&since=2", "/accounts?on=x", "/invoices?page=0")),
        *((each, 400) for each in ("/days/June", f"/days/{DAY}?version=x", f"/days/{DAY}/lines?hour=25", "/?until=x")),
        *(
            (each, 400)
            for each in ("/totals?from=2014-01-01&to=2013-01-01", "/events/1/sources/1?lines=x", "/search?q=%00")
        ),
    ],
)
def test_what_is_not_there_or_not_valid_gets_a_plain_page(console, address, status):
    page = console.get(address)
    assert (page.status_code, page.headers["content-type"]) == (status, "text/html; charset=utf-8")


@pytest.mark.parametrize("page", ["/invoices?", "/disputes?", "/accounts?", "/totals?from=2001-01-01&to=2001-01-02&"])
def test_a_mistyped_participant_gets_near_names_and_its_form_as_it_was_filled_in(demo, page):
    main = Console(demo).page(f"{page}participant=river_cty", 404)
    assert (
        "Did you mean RIVER_CITY?" in main.text_content() and main.find(".//form").fields["participant"] == "river_cty"
    )


def test_a_wrong_date_comes_back_in_its_form(demo):
    form = Console(demo).page("/totals?from=12 June&location=WIND_1", 400).find(".//form")
    assert (form.fields["from"], form.fields["location"]) == ("12 June", "WIND_1")


def test_it_answers_only_to_its_own_host_and_takes_no_unsealed_form(console):
    assert console.get("/", headers={"Host": "elsewhere.example"}).status_code == 400
    assert console.post("/act/run", data={"day": DAY}).status_code == 403


@pytest.mark.long
def test_a_new_run_shows_without_a_restart_with_what_needs_a_person(settle, ingest, tmp_path):
    settle("init")
    console = Console(settle).client
    assert "no days yet" in console.get("/").text and console.get("/totals").status_code == 200
    (tmp_path / "day.zip").write_bytes(
        zipped({each.name: each.read_bytes() for each in overrun().write(tmp_path / "in").iterdir()})
    )
    settle("ingest", tmp_path / "day.zip")
    assert "has not been run" in console.get("/").text and "Not published" in console.get(f"/days/{DAY}").text
    settle("run", DAY)
    ingest(meter=meter_of_l(1))
    settle("dispute", "open", DAY, "G", "--ground", "data", "--note", "<b>")
    home = console.get("/").text
    for part in (
        "is stale (meter changed)",
        f"settle run {DAY}",
        "settlement_rerun",
        "D-0001",
        "no invoice has billed",
    ):
        assert part in home
    assert "may be incomplete" in console.get("/totals").text and "&lt;b&gt;" in console.get("/disputes/1").text
    line = console.get(f"/days/{DAY}/line?location=G&hour=1&charge_type=uninstructed_deviation")
    assert ",130</td>" in follow(console, line, "telemetry.csv").text
