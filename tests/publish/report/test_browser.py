"""The pages in headless Chromium, opened from disk with the network off."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.quiet_market import LIGHT, NO_DEADLINES, positions, rates, trading_days
from tests.report_pages import SHOWN

PATIENCE_MS = 120_000
UNDRAWN = (
    "[...document.querySelectorAll('.view:not([hidden]) .chart')].filter(c => !c.querySelector('.trace path')).length"
)
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, path, width=1440, **options):
    """Fails on any error, dialog, or request for something outside reports/."""
    context = browser.new_context(viewport={"width": width, "height": 900}, offline=True, **options)
    context.set_default_timeout(PATIENCE_MS)
    page, faults = context.new_page(), []
    folder = next(parent for parent in path.parents if parent.name == "reports").as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith(folder) or faults.append(request.url))
    page.goto(path.as_uri())
    yield page
    context.close()
    assert faults == []


def wait_for_charts(page):
    for chart in page.locator(".view:not([hidden]) .chart").all():
        chart.scroll_into_view_if_needed()
        expect(chart.locator(".trace path").first).to_be_attached()


def test_every_view_opens_and_draws_its_charts(browser, demo):
    with opened(browser, max(demo.root.glob("reports/*/index.html"))) as page:
        expect(page.locator(".label")).to_be_in_viewport()
        for answer in page.locator(".answer").all():
            expect(answer).to_be_in_viewport(ratio=1)
        for link in page.locator("nav a:not(.everything)").all():
            link.click()
            expect(page.locator(".view:visible")).to_have_id(link.get_attribute("href")[1:])
            wait_for_charts(page)
            assert page.evaluate(OVERFLOW) == 0
        assert page.locator(".chart .main-svg").count() >= page.locator(".chart").count() > 10
        page.get_by_text("Other dates").click()
        page.locator("td a").first.click()
        expect(page.locator(".answer")).to_have_count(3)


def test_on_a_phone_and_on_paper(browser, demo):
    with opened(browser, demo.root / "reports/index.html", width=375) as page:
        wait_for_charts(page)
        page.get_by_text("All on one page").click()
        expect(page.locator(".view[hidden]")).to_have_count(0)
        assert page.evaluate(OVERFLOW) == 0 and page.evaluate(UNDRAWN) > 0
        sheets = len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))
        assert page.evaluate(UNDRAWN) == 0 and sheets >= page.locator(".view").count()
        page.set_viewport_size({"width": 703, "height": 900})  # A4 within its margins
        page.emulate_media(media="print")
        assert page.evaluate(OVERFLOW) == 0


def test_users_names_stay_text_in_the_page_and_in_a_charts_label(browser, hostile):
    with opened(browser, hostile.root / "reports/index.html") as page:
        assert set(SHOWN.values()) <= set(page.locator("#portfolios td a").all_inner_texts())
        assert page.title().startswith("=<b>Desk</b>")
        page.locator("nav").get_by_text("usd.treasury").click()
        chart = page.locator(".view:not([hidden]) .chart").first
        chart.locator(".point").first.hover(force=True)
        chart.evaluate("chart => Plotly.Fx.hover(chart, [{curveNumber: 2, pointNumber: 0}])")
        expect(chart.locator(".hovertext")).to_contain_text("<a href=//127.0.0.1>0</a>")
        assert chart.locator("a").count() == 0


def test_without_scripts_every_table_shows(browser, hostile):
    with opened(browser, hostile.root / "reports/index.html", java_script_enabled=False) as page:
        assert page.locator(".view:visible").count() == page.locator(".view").count() > len(SHOWN)


@pytest.mark.long
def test_two_hundred_portfolios(browser, desk):
    days = trading_days(70, "2024-06-28")
    names = [f"desk {number // 50}/book {number:03}" for number in range(200)]
    desk.configure(LIGHT + NO_DEADLINES)
    desk.ingest(desk.write("rates.csv", rates(days)), desk.write("book.csv", positions(days[-2], names)))
    desk.run()
    with opened(browser, desk.root / "reports/index.html") as page:
        expect(page.locator("#portfolios tbody tr")).to_have_count(205)  # with four desks and the firm
        page.get_by_label("Find a portfolio").fill("BOOK 137")
        expect(page.locator("#portfolios tbody tr:visible")).to_have_count(2)  # the firm stays
        page.locator("#portfolios tbody tr:visible a").click()
        expect(page.locator(".view:visible > h2")).to_have_text("desk 2/book 137")
        wait_for_charts(page)
        assert page.locator(".chart[data-size]").count() <= 5


def test_a_chart_of_a_new_portfolios_first_day_shows_days_and_no_hours(browser, desk):
    days = trading_days(70, "2024-06-28")
    desk.configure(LIGHT + NO_DEADLINES)
    desk.ingest(desk.write("rates.csv", rates(days)), desk.write("book.csv", positions(days[-2], ["new"])))
    desk.run()
    with opened(browser, desk.root / "reports/index.html") as page:
        page.locator("#portfolios tbody tr a").last.click()
        expect(page.locator(".view:visible > h2")).to_have_text("new")
        wait_for_charts(page)
        ticks = page.locator(".view:visible .xtick").all_text_contents()
        assert "Jun 28" in ticks and not any(":" in tick for tick in ticks)
        assert page.locator(".view:visible .barlayer .point path").bounding_box()["width"] > 10


def test_holdings_can_be_searched_and_a_phone_shows_limit_use_and_pnl(browser, demo):
    with opened(browser, demo.root / "reports/index.html", width=375) as page:
        for heading in ("P&L", "Limit used"):
            box = page.locator("#portfolios th").get_by_text(heading, exact=True).bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= 375
        page.locator("nav").get_by_text("All positions").click()
        rows = page.locator(".view:visible tbody tr:visible")
        expect(rows.nth(5)).to_be_visible()
        page.locator(".view:visible input").fill("idi-call")
        expect(rows).to_have_count(1)
