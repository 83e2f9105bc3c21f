"""Headless Chromium, which can reach nothing but files and this machine."""

import json
import os
import shutil

MARKUP = '<img src="x" onerror="alert(1)"></title><script>alert(2)</script> & {{ 7 * 7 }}'


def chromium():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "headless",
        "disable-gpu",
        "disable-background-networking",
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def requests_since_last_asked(browser):
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    requested = {each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"}
    return {address for address in requested if not address.startswith("data:")}


def fits_its_window(browser, tables=".scroll:has(.matrix)"):
    """None of the `tables` is cut off, and no chart's text lies outside its chart."""
    return browser.execute_script(
        """
        const outside = (text, chart) => text.right > chart.right + 1 || text.left < chart.left - 1;
        return [document.documentElement, ...document.querySelectorAll(arguments[0])]
            .every(each => each.scrollWidth <= each.clientWidth)
        && ![...document.querySelectorAll(".chart span")].some(text =>
            text.offsetParent && outside(text.getBoundingClientRect(), text.closest(".chart").getBoundingClientRect()));
    """,
        tables,
    )
