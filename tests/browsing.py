"""Headless Chromium with no network but loopback. `conftest.py` offers it as the fixture `browser`."""

import os
import shutil
import time
from importlib.util import find_spec
from urllib.parse import urlsplit

import pytest

PATIENCE = 180  # seconds; the first use of a kernel compiles it


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {what}."
        time.sleep(0.1)
    return result


def launched():
    names = [os.environ.get("CHROMIUM", ""), "google-chrome", "chromium", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    if not program or not find_spec("playwright"):
        reason = "The browser tests need playwright, and Chromium on the PATH or named by the variable CHROMIUM."
        (pytest.fail if os.environ.get("STREAMSTATES_BROWSER") == "required" else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        chromium = playwright.chromium.launch(executable_path=program, args=[offline, "--no-proxy-server"])
        yield chromium
        chromium.close()


def watched_page(browser):
    """A page that lists its errors in `faults`. A request for another host is one, and is not sent."""
    page = browser.new_page(viewport={"width": 1400, "height": 1100})
    page.set_default_timeout(PATIENCE * 1000)
    page.faults = faults = []
    page.on("console", lambda line: line.type == "error" and faults.append(f"{line.text} at {line.location['url']}"))
    page.on("pageerror", lambda error: faults.append(f"{error} on {page.url}"))
    local = (None, "127.0.0.1")
    page.on("request", lambda sent: urlsplit(sent.url).hostname in local or faults.append(f"asked for {sent.url}"))
    return page
