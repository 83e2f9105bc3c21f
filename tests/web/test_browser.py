import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlencode

import psutil
import pytest

from tests.support.browser import MARKUP, fits_its_window, requests_since_last_asked
from tests.support.market import overrun

pytestmark = pytest.mark.browser


@contextmanager
def serving(shell, browser):
    command = [sys.executable, "-m", "settlement", "serve", "--port", "0", "--store", shell.store]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            assert {each.laddr.ip for each in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
            browser.get("about:blank")
            browser.set_window_size(1280, 800)
            browser.implicitly_wait(10)
            requests_since_last_asked(browser)
            yield address
            assert [each for each in requests_since_last_asked(browser) if not each.startswith(address)] == []
            assert browser.get_log("browser") == []
        finally:
            browser.implicitly_wait(0)
            server.terminate()


def test_clicking_leads_from_the_home_page_to_a_line_of_a_source_file(browser, demo):
    with serving(demo, browser) as address:
        browser.get(address)
        for selector in (
            "nav a[href='/invoices']",
            "a[href='/invoices/4']",
            "#invoice-lines a[href^='/days/2013-06-12?']",
            "#by-charge-type a[href*='uninstructed_deviation']",
            "#lines a[href*='/line?']",
        ):
            link = browser.find_element("css selector", selector)
            assert fits_its_window(browser), browser.current_url
            link.click()
        assert fits_its_window(browser)
        browser.find_element("partial link text", "telemetry_2013-06-12.csv").click()
        assert "WIND_1" in browser.find_element("css selector", ".cited").text

        # By keyboard: past the skip link and the eight of the menu, to the search box.
        from selenium.webdriver import ActionChains, Keys

        ActionChains(browser).send_keys(Keys.TAB * 10, "D-0001", Keys.ENTER).perform()
        assert "granted" in browser.find_element("css selector", "header .tag").text


def test_no_page_scrolls_sideways_on_a_phone(browser, demo):
    of_day = ("", "?participant=RIVER_CITY", "/lines", "/changes", "/line?location=WIND_1&hour=14&charge_type=uplift")
    others = (
        "",
        "totals",
        "invoices",
        "invoices/16",
        "disputes",
        "disputes/1",
        "accounts",
        "accounts/open",
        "events/3",
    )
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    with serving(demo, browser) as address:
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        try:
            for path in (*(f"days/2013-06-12{each}" for each in of_day), *others):
                browser.get(address + path)
                assert fits_its_window(browser, ".scroll:has(.cards)"), path
        finally:
            browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_names_with_markup_stay_text_on_every_page(browser, settle, ingest):
    ingest(overrun().resource(MARKUP, participant=MARKUP).set("telemetry", MARKUP, mw=130))
    settle("run", "2013-06-12")
    settle("dispute", "open", "2013-06-12", MARKUP, "--ground", "beyond_control", "--note", MARKUP)
    settle("dispute", "grant", "1", "--note", MARKUP)
    settle("run", "2013-06-12", "--reason", MARKUP)
    settle("invoice")
    line = urlencode({"location": MARKUP, "hour": 1, "charge_type": "uninstructed_deviation", "version": 1})
    of_day = ("", "?" + urlencode({"participant": MARKUP}), "/lines", "/changes", f"/line?{line}")
    others = (
        "totals",
        "invoices",
        "disputes",
        "disputes/1",
        "events",
        "events/3",
        "events/1/sources/2",
        "search?q=img",
        "accounts",
        "accounts/open",
    )
    with serving(settle, browser) as address:
        for path in (*(f"days/2013-06-12{each}" for each in of_day), *others):
            browser.get(address + path)
            assert "<img src=" in browser.find_element("tag name", "main").text, path
            assert browser.execute_script("return document.querySelectorAll('img, script').length") == 0
