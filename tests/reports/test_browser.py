import base64
import io
import json
import os
import shutil
from pathlib import Path

import pypdf
import pytest

from tests.support.market import overrun

pytestmark = pytest.mark.browser

MARKUP = '<img src="x" onerror="alert(1)"></title><script>alert(2)</script> & {{ 7 * 7 }}'


@pytest.fixture(scope="module")
def browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-background-networking", "host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def open_report(browser, shell, *words):
    """Returns the page's text, once it has loaded with no other request and nothing in the console."""
    address = Path(shell("report", *words).out.strip()).resolve().as_uri()
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(address)
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    requested = {each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"}
    assert requested - {"data:,"} == {address}
    assert browser.get_log("browser") == []
    return browser.find_element("tag name", "body").text


@pytest.mark.parametrize("day", ["2013-06-12", "2014-07-15"])
@pytest.mark.parametrize(("whose", "charts"), [((), 2), (("--participant", "PRAIRIE_POWER"), 1)])
def test_a_report_works_offline_fits_a_phone_and_prints(browser, demo, day, whose, charts):
    assert "PRAIRIE_POWER" in open_report(browser, demo, day, *whose)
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
