"""Which pages a run writes, and that none goes on showing restated figures as current."""

import datetime as dt
import shutil
import webbrowser

import pytest

from ratecore.publish.report import site, workbook
from ratecore.publish.report.site import write_reports
from tests.quiet_market import LIGHT, NO_DEADLINES, positions, rates, trading_days
from tests.report_pages import copy_of, read_page, value_of

DAYS = trading_days(74, "2024-06-28")
LAST = DAYS[69]


@pytest.fixture(scope="module")
def backfilled(make_desk):
    desk = make_desk()
    desk.configure(LIGHT + NO_DEADLINES + "[risk.limits.book]\nvar = 1\n")
    desk.ingest(desk.write("rates.csv", rates(DAYS[:70])), desk.write("book.csv", positions(DAYS[66], ["book"])))
    assert desk.run().report == desk.root / "reports/index.html"
    return desk


@pytest.fixture
def book(backfilled, tmp_path):
    return copy_of(backfilled, tmp_path)


def dates_written(desk):
    return [dt.date.fromisoformat(path.parent.name) for path in sorted(desk.root.glob("reports/*/index.html"))]


def stamps(desk):
    files = (path for path in (desk.root / "reports").rglob("*") if path.is_file())
    return {
        str(path.relative_to(desk.root / "reports")): (path.stat().st_ino, path.stat().st_mtime_ns) for path in files
    }


def shown_var(desk, date):
    return value_of(read_page(desk, date).panel("Portfolios").rows[0][2])


def test_a_backfill_writes_its_newest_date_and_says_how_to_get_the_rest(backfilled):
    assert dates_written(backfilled) == [LAST]
    index = (backfilled.root / "reports/dates.html").read_text()
    assert f'href="{LAST}/index.html"' in index and f"ratecore report --date {DAYS[68]}" in index
    assert len(list(backfilled.root.glob("reports/**/*.js"))) == 1


def test_a_run_with_nothing_new_rewrites_nothing(book):
    before = stamps(book)
    book.run()
    assert stamps(book) == before


def test_new_days_get_pages_up_to_a_bound_and_earlier_pages_stay(book, monkeypatch):
    monkeypatch.setattr(site, "MOST_EARLIER_DATES", 1)
    before = stamps(book)[f"{LAST}/index.html"]
    book.ingest(book.write("more.csv", rates(DAYS[70:])))
    book.run()
    assert dates_written(book) == [LAST, *DAYS[-2:]]
    assert stamps(book)[f"{LAST}/index.html"] == before
    assert "28 Jun 2024" in next(read_page(book).all("h1")).text


def test_a_restated_page_is_written_again_or_says_that_it_is_out_of_date(book, monkeypatch):
    monkeypatch.setattr(site, "MOST_EARLIER_DATES", 1)
    untouched, marked, rewritten = DAYS[66:69]
    for date in (untouched, marked, rewritten):
        write_reports(book.workspace, date)
    before, old = stamps(book), shown_var(book, marked)
    book.ingest(book.write("corrected.csv", rates([marked], shocks={marked: 3})))
    book.run()
    stored = dict(book.rows("SELECT date, round(var) FROM risk WHERE official"))
    assert stamps(book)[f"{untouched}/index.html"] == before[f"{untouched}/index.html"]
    assert [shown_var(book, date) for date in (rewritten, LAST, None)] == [stored[rewritten], *[stored[LAST]] * 2]
    page = read_page(book, marked)
    assert shown_var(book, marked) == old != stored[marked]
    assert f"ratecore report --date {marked}" in next(page.all("p", "notice")).text
    link = next(a.attributes["href"] for a in page.all("a") if a.text == "Workbook")
    assert [path.name for path in book.root.glob(f"reports/{marked}/*.xlsx")] == [link]
    assert "outdated" in link and "out of date" in (book.root / "reports/dates.html").read_text()

    settled = stamps(book)
    write_reports(book.workspace)
    assert stamps(book) == settled
    assert book.cli("report", "--date", marked).stdout.strip() == str(book.root / f"reports/{marked}/index.html")
    assert shown_var(book, marked) == stored[marked] and not list(read_page(book, marked).all("p", "notice"))
    assert not list(book.root.glob("reports/*/*outdated*"))


def test_an_exception_that_a_restatement_brings_up_is_news_on_the_next_morning(book):
    book.ingest(book.write("corrected.csv", rates([DAYS[67]], shocks={DAYS[67]: 9})))
    book.run()
    book.ingest(book.write("next.csv", rates([DAYS[70]])))
    book.run()
    [(date, alert)] = book.rows("SELECT date, id FROM alerts WHERE kind = 'var_exception'")
    page = read_page(book)
    assert date == DAYS[67] and alert not in page.panel("Alerts").text
    assert "It brings up 1 exception" in page.panel("Alerts").text
    assert "Restatement" in list(page.all("section", "answer"))[2].text


def test_an_explained_alert_no_longer_needs_attention(book):
    assert read_page(book).headlines[1:] == ["No: 1 breached", "1 critical"]
    [(alert,)] = book.rows("SELECT id FROM alerts WHERE kind = 'limit_breach' AND date = ?", LAST)
    assert book.cli("alerts", "ack", alert, "--note", "Approved by the committee").exit_code == 0
    write_reports(book.workspace)
    page = read_page(book)
    assert page.headlines[1:] == ["No: 1 breached", "Nothing new"]
    assert "Approved by the committee" in page.panel("Alerts").text


@pytest.mark.parametrize(
    "lost", ["", "index.html", f"{LAST}/ratecore-{LAST}.xlsx", "assets/plotly.min.js", ".written.json"]
)
def test_what_is_deleted_comes_back(book, lost):
    names, path = set(stamps(book)), book.root / "reports" / lost
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    write_reports(book.workspace)
    assert set(stamps(book)) == names


def test_a_failed_write_leaves_the_last_report_whole_and_is_tried_again(book, monkeypatch):
    def full_disk(path, *_):
        path.write_bytes(b"half")
        raise OSError("No space left on device")

    before = stamps(book)
    book.configure((book.root / "ratecore.toml").read_text() + '[report]\nlabel = "Rates desk"\n')
    with monkeypatch.context() as patch:
        patch.setattr(workbook, "write_workbook", full_disk)
        reply = book.cli("report")
    assert reply.exit_code == 1 and "No space left" in reply.stderr
    assert stamps(book) == before
    assert book.cli("report").exit_code == 0
    assert next(read_page(book).all("strong", "label")).text == "Rates desk"


def test_a_date_without_results_names_the_nearest(backfilled):
    reply = backfilled.cli("report", "--date", "2030-01-01")
    assert reply.exit_code == 1 and f"the nearest date with one is {LAST}" in reply.stderr


@pytest.mark.parametrize("has_browser", [True, False])
def test_open_hands_the_page_to_the_browser(backfilled, monkeypatch, has_browser):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or has_browser)
    assert backfilled.cli("report", "--open").exit_code == (0 if has_browser else 1)
    assert opened == [(backfilled.root / "reports/index.html").as_uri()]
