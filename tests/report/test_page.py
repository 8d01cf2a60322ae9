"""The report in a real browser, with the network off."""

import numpy as np
import pandas as pd
import pytest

import streamstates as ss
from browsing import until, watched_page

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]
COLUMN, GROUP = "</script><img src=x onerror=window.hit=1>", "<b onclick=window.hit=1>pump</b>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    rng, parts = np.random.default_rng(0), []
    for name in ("north", GROUP, "south"):
        level = 10.0 * (np.arange(3000) // 100 % 2) + rng.normal(0, 0.5, 3000)
        level[2020] += 300 * (name == GROUP)
        parts.append(
            pd.DataFrame({"time": pd.date_range("2024", periods=3000, freq="min"), COLUMN: level, "site": name})
        )
    return ss.analyze(pd.concat(parts), group="site").write(tmp_path_factory.mktemp("report"))[0].as_uri()


@pytest.fixture
def page(browser, report):
    page = watched_page(browser)
    page.goto(report)
    page.wait_for_selector("#ss-lanes[data-from]")
    yield page
    assert page.faults == [] and page.evaluate("window.hit") is None
    page.close()


def shown(page):
    """The span of time and the group that the timeline shows."""
    data = page.evaluate("({...document.getElementById('ss-lanes').dataset})")
    return float(data["from"]), float(data["to"]), data["group"]


def test_the_pointer_shows_readings_regime_and_score_as_text(page):
    page.locator("#ss-lanes").scroll_into_view_if_needed()
    box = page.locator("#ss-lanes").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=5)
    tip = page.wait_for_selector("#ss-tip").inner_text()
    assert "</script><img" in tip and "score" in tip.lower() and not page.locator("#ss-tip img").count()


def test_zooming_in_and_out(page):
    start, end, _ = shown(page)
    page.click("#ss-in")
    until(lambda: shown(page)[1] - shown(page)[0] < (end - start) / 2, "the zoom")
    page.click("#ss-all")
    until(lambda: shown(page)[:2] == (start, end), "the whole span")


def test_a_change_of_group_and_a_click_on_an_event(page):
    page.select_option("#ss-group", label="south")
    whole = until(lambda: shown(page)[2] == "south" and shown(page), "the group")
    page.click("#ss-event-0")
    start, end, _ = until(lambda: shown(page)[2] == GROUP and shown(page), "the event's group")
    spike = whole[0] + (whole[1] - whole[0]) * 2020 / 3000
    assert start < spike < end and end - start < (whole[1] - whole[0]) / 4


def test_without_scripts_the_picture_shows(browser, report):
    page = browser.new_page(java_script_enabled=False)
    page.goto(report)
    assert page.locator("#ss-timeline img").is_visible() and not page.locator("#ss-lanes").is_visible()
    page.close()
