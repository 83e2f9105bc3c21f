import os
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlencode

import psutil
import pytest
from selenium.webdriver.support.expected_conditions import staleness_of
from selenium.webdriver.support.wait import WebDriverWait

from tests.support.browser import MARKUP, fits_its_window, requests_since_last_asked
from tests.support.console import Console
from tests.support.market import overrun

pytestmark = pytest.mark.browser


@contextmanager
def serving(shell, browser, user="ann"):
    command = [sys.executable, "-m", "settlement", "serve", "--port", "0", "--store", shell.store]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"SETTLEMENT_USER": user}
    ) as server:
        try:
            link = re.search(r"http://\S+", server.stdout.readline())[0]
            address = link.partition("sign-in")[0]
            assert {each.laddr.ip for each in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
            browser.get("about:blank")
            browser.set_window_size(1280, 800)
            browser.implicitly_wait(10)
            requests_since_last_asked(browser)
            browser.get(link)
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


def press(browser, words):
    """Clicks the first link or button with these words, once a page that shows progress has ended."""
    pressed = browser.find_element("xpath", f"//main//*[self::a or self::button][normalize-space() = '{words}']")
    pressed.click()
    WebDriverWait(browser, 30).until(staleness_of(pressed))


def act(browser, title):
    press(browser, title)
    browser.find_element("css selector", "textarea[name=reason]").send_keys("Checked by phone")
    assert fits_its_window(browser), browser.current_url
    browser.find_element("css selector", "#act button").click()
    browser.find_element("xpath", "//h1[contains(., ': done')]")


def test_a_wrong_meter_goes_from_blocked_to_invoiced_with_no_command(browser, settle, ingest):
    ingest(overrun().set("meter", "G", "04:00 to 05:00", mwh=1000))
    settle("run", "2013-06-12", "--stage", "S53", status=3)
    with serving(settle, browser):
        browser.find_element("partial link text", "is blocked").click()
        act(browser, "Estimate")
        act(browser, "Settle")
        press(browser, "Back to the open items")
        act(browser, "Issue invoices")
    assert settle.sql("select distinct stage, recorded_by from runs where version = 1") == [("S53", "ann")]
    assert settle.sql("select mwh, estimated from meter where location = 'G' and hour = 5") == [("100.000", "true")]
    assert settle.sql("select participant from invoices order by all") == [("G_OWNER",), ("L_OWNER",)]


def test_a_dispute_goes_from_a_participants_form_to_its_resettlement(browser, office):
    with serving(office, browser, "g@example.org"):
        press(browser, "2013-06-12")
        press(browser, "40.00")
        browser.find_element("name", "note").send_keys("The mill tripped")
        press(browser, "Open the dispute")
        browser.find_element("xpath", "//p[contains(., 'D-0001')]")
    with serving(office, browser, "desk@example.com"):
        act(browser, "Grant a dispute")
        act(browser, "Settle")
    assert "Version 2 gave you $30.00" in Console(office, "g@example.org").text("/portal/disputes/D-0001")
