import base64
import io
from pathlib import Path

import pypdf
import pytest

from tests.support.browser import MARKUP, fits_its_window, requests_since_last_asked
from tests.support.market import overrun

pytestmark = pytest.mark.browser


def open_report(browser, shell, *words):
    """Returns the page's text, once it has loaded with no other request and nothing in the console."""
    address = Path(shell("report", *words).out.strip()).resolve().as_uri()
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(address)
    assert requests_since_last_asked(browser) == {address}
    assert browser.get_log("browser") == []
    return browser.find_element("tag name", "body").text


@pytest.mark.parametrize("day", ["2013-06-12", "2014-07-15", "2025-07-15"])
@pytest.mark.parametrize(("whose", "charts"), [((), 2), (("--participant", "PRAIRIE_POWER"), 1)])
def test_a_report_works_offline_fits_a_phone_and_prints(browser, demo, day, whose, charts):
    browser.set_window_size(1280, 800)
    assert "PRAIRIE_POWER" in open_report(browser, demo, day, *whose)
    assert fits_its_window(browser)
    assert [chart.size["height"] > 50 for chart in browser.find_elements("tag name", "svg")] == [True] * charts
    browser.set_window_size(420, 800)
    assert browser.execute_script("return document.documentElement.scrollWidth <= window.innerWidth")
    printed = pypdf.PdfReader(io.BytesIO(base64.b64decode(browser.print_page())))
    assert "By charge type" in printed.pages[0].extract_text()


def test_names_with_markup_are_shown_as_text(browser, settle, ingest):
    market = overrun().resource(MARKUP, participant=MARKUP).set("telemetry", MARKUP, mw=130)
    ingest(market.instruct("trip", location=MARKUP, instruction_id=MARKUP).set("meter", f"{MARKUP}?", mwh=1))
    settle("run", "2013-06-12", "--accept", "unregistered_location", "--reason", MARKUP)
    for whose in ((), ("--participant", MARKUP)):
        assert open_report(browser, settle, "2013-06-12", *whose).count(MARKUP) >= 4
        assert browser.find_elements("css selector", "img, script") == []
