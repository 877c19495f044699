"""What the pages say, against the store."""

import datetime as dt
import re
import zipfile

import pytest
from pytest import approx

from ratecore.publish.report.figures import money, number
from ratecore.publish.report.site import write_reports
from tests.quiet_market import LIGHT, NO_DEADLINES, positions, rates, trading_days
from tests.report_pages import SHOWN, read_page, value_of

DAYS = trading_days(70, "2024-06-28")
NO_CLOSE = "2014-09-12"
LAST = "date = (SELECT max(date) FROM risk)"


@pytest.fixture(scope="module")
def page(demo):
    return read_page(demo)


def test_the_demo_fills_every_section(page):
    filled = [panel.text for panel in page.all("section", "panel") if panel.rows or list(panel.all("div", "chart"))]
    titles = (
        "Portfolios|Alerts|Limits|Markets|Latest fixings|P&L against VaR|VaR by position|VaR by risk factor|"
        "VaR by subportfolio|Key rates|Stress|Explained P&L|Worst scenarios|Futures that hedge|VaR and ES by method|"
        "Backtests|The curve over its quotes|Zero rates|Rich and cheap|Cheapest and richest|Volatilities|Correlations|"
        "Ten-year term premium|Term premium by tenor|Model against market|Pricing errors|The versions compared|"
        "Short-rate forecast|Models|Real rate|Real-rate caps|The process fitted"
    )
    assert [title for title in titles.split("|") if not any(text.startswith(title) for text in filled)] == []
    assert not re.search(r"\b(None|nan|inf)\b", page.text)


def test_every_link_leads_somewhere_and_the_label_is_on_every_page(demo, page):
    ids = [node.attributes["id"] for node in page.all() if "id" in node.attributes]
    assert len(ids) == len(set(ids))
    for link in {a.attributes["href"] for a in page.all("a")} - {"#all"}:
        assert link[1:] in ids if link.startswith("#") else (demo.root / "reports" / link).is_file()
    for path in demo.root.glob("reports/**/*.html"):
        assert '<strong class="label">Simulated market</strong>' in path.read_text()


def test_the_overview_has_each_portfolios_figures_and_their_change(demo, page):
    risk = demo.sql("FROM risk WHERE official ORDER BY date").groupby("portfolio")
    rows = {row[0]: row for row in page.panel("Portfolios").rows}
    assert set(rows) == {*risk.groups, "Firm"}
    newest = risk.last().query("parent.isna()").groupby("currency")["var"].sum()
    for _, currency, var, *_ in (row for row in page.panel("Portfolios").rows if row[0] == "Firm"):
        assert value_of(var) == approx(newest[currency], abs=0.51)
    for portfolio, days in risk:
        before, now = days.iloc[-2], days.iloc[-1]
        expected = [now["var"], now["var"] - before["var"], now.es, now.es - before.es]
        assert [value_of(cell) for cell in rows[portfolio][2:6]] == approx(expected, abs=0.51)
        assert rows[portfolio][1] == now.currency
    assert page.headlines[:2] == ["Yes", "No: 1 breached"]


def test_the_chart_marks_exactly_the_exceptions(demo, page):
    days = demo.rows(
        """SELECT date::VARCHAR, pnl, var FROM backtest_days
           WHERE official AND portfolio = 'treasury' AND pnl_kind = 'hypothetical' ORDER BY date"""
    )[-250:]
    traces = page.view("portfolio", "treasury").panel("P&L against VaR").traces
    assert traces["Exception"]["x"] == [date for date, pnl, var in days if -pnl > var] != []
    assert traces["VaR, as a loss"]["y"] == approx([-var for *_, var in days], abs=0.01)


@pytest.mark.parametrize("what", ["position", "risk factor", "subportfolio"])
def test_contributions_add_up_to_the_var_when_some_are_grouped(demo, page, what):
    *parts, total = page.view("portfolio", "treasury").panel(f"VaR by {what}").rows
    [(var,)] = demo.rows(f"SELECT var FROM risk WHERE official AND portfolio = 'treasury' AND {LAST}")
    assert (sum(value_of(row[2]) for row in parts), value_of(total[2])) == approx((var, var), abs=6)


def test_the_parts_of_the_risk_classes_add_up_to_the_var(demo, page):
    parts = {row[0]: value_of(row[2]) for row in page.view("portfolio", "treasury").panel("VaR by risk class").rows}
    [(var,)] = demo.rows(f"SELECT var FROM risk WHERE official AND portfolio = 'treasury' AND {LAST}")
    assert {"rates", "spread"} <= parts.keys() and sum(parts.values()) == approx(var, abs=2)


def test_a_fund_shows_its_risk_by_class_and_by_currency(page):
    view = page.view("portfolio", "fund")
    assert {row[0] for row in view.panel("VaR by risk class").rows} == {"rates", "spread", "fx", "inflation"}
    assert {row[0] for row in view.panel("VaR by currency").rows} == {"EUR", "USD"}


def test_a_studys_message_stands_beside_its_figures(demo, page):
    for series, message in demo.rows("SELECT series, arg_max(message, date) FROM short_rate_studies GROUP BY 1"):
        assert message in page.view("series", series).panel("Short-rate forecast").text
    premium = page.view("curve", "brl.di").panel("Term premium")
    assert "too little history" in premium.text and "needs 60" in premium.text and not premium.rows


def test_users_names_stay_text_and_make_no_file(hostile):
    page = read_page(hostile)
    for name, shown in SHOWN.items():
        view = page.view("portfolio", name)
        assert next(view.all("bdi")).text == shown
        assert view.panel("VaR by position").rows[0][0] == shown
        assert r"<i>two\nlines</i>" in view.panel("Stress").text
    assert not list(page.all("img")) and len(list(page.all("strong", "label"))) == 1
    assert len([script for script in page.all("script") if "type" not in script.attributes]) == 2
    assert {path.name for path in (hostile.root / "reports").rglob("*")} == {
        *("index.html", "dates.html", ".written.json", "assets", "plotly.min.js"),
        *("2024-06-28", "ratecore-2024-06-28.xlsx"),
    }
    assert not list(hostile.root.parent.rglob("*escape*"))


def test_bond_yields_are_drawn_as_they_were_quoted(hostile):
    """The file gives 3.00%, 3.05%, ... semiannual; curve time and coupon periods differ by under a basis point."""
    quotes = read_page(hostile).view("curve", "usd.treasury").panel("The curve").traces["Bond yields"]
    assert quotes["y"] == approx([3 + n / 20 for n in range(8)], abs=0.01)


def test_a_pnl_across_days_without_prices_says_how_many(desk):
    desk.configure(LIGHT + NO_DEADLINES)
    prices, book = rates([*DAYS[:-3], DAYS[-1]]), positions(DAYS[-4], ["desk"])
    desk.ingest(desk.write("rates.csv", prices), desk.write("book.csv", book))
    desk.run()
    page = read_page(desk)
    assert "over 3 days" in page.panel("Portfolios").text
    assert any("over 3 days" in tile.text for tile in page.view("portfolio", "desk").all("dd"))


def test_a_late_market_a_missing_value_and_a_closed_book_each_look_it(desk):
    euro_days = trading_days(70, DAYS[-3], "eur.aaa")
    limits = "".join(f"[risk.limits.{name}]\nvar = 1e9\n" for name in ("euro", "partial"))
    desk.configure(LIGHT + NO_DEADLINES + limits)
    desk.ingest(
        desk.write("dollar.csv", rates(DAYS)),
        desk.write("euro.csv", rates(euro_days, "eur.aaa")),
        desk.write("euro_book.csv", positions(DAYS[-4], ["euro"], "eur.aaa")),
        desk.write("dollar_book.csv", positions(DAYS[-4], ["partial", "gone", "sound"]) + f"{DAYS[-3]},gone,,,,,,\n"),
        desk.write(
            "partial.csv",
            positions(DAYS[-1], ["partial"]) + f"{DAYS[-1]},partial,lost,zero,usd.treasury,1000,,2030-01-15\n",
        ),
    )
    desk.run()
    page = read_page(desk)
    rows = {row[0]: row[-1] for row in page.panel("Portfolios").rows}
    assert rows == {
        "euro 2 trading days behind": "26 Jun 2024",
        "partial incomplete": "28 Jun 2024",
        "sound": "28 Jun 2024",
        "Firm": "",
        "Firm incomplete": "",
    }
    assert "over " not in page.panel("Portfolios").text
    assert page.headlines[:2] == ["No: 3 problems", "Not known for 2"]
    partial = page.view("portfolio", "partial")
    assert partial.panel("Positions without a value").rows[0][0] == "lost"
    assert "incomplete" in next(partial.all("dd")).text
    assert next(page.view("curve", "eur.aaa").all("h2")).text == "eur.aaa 2 trading days behind"


def test_curves_alone_and_a_holiday_in_one_market(desk):
    """19 June is a holiday in New York and not in Frankfurt."""
    desk.configure(LIGHT + NO_DEADLINES)
    par = "date,curve,tenor,par_pct\n" + "".join(f"2024-06-18,usd.par,{n}Y,{4 + n / 10}\n" for n in (1, 2, 5, 10))
    desk.ingest(desk.write("par.csv", par), desk.write("euro.csv", rates([dt.date(2024, 6, 19)], "eur.aaa")))
    desk.ingest(desk.write("fixing.csv", "date,series,rate_pct\n2024-06-20,usd.sofr,5.3\n"))
    desk.run()
    page = read_page(desk)
    assert "19 Jun 2024" in next(page.all("h1")).text
    assert page.headlines[:2] == ["Yes", "No limits apply"]
    assert page.panel("Markets").rows[1][:2] == ["usd.par market closed", "18 Jun 2024"]
    assert page.view("curve", "usd.par").panel("The curve").traces["Par yields"]["y"] == approx([4.1, 4.2, 4.5, 5.0])


def test_fixings_alone(desk):
    desk.ingest(desk.write("sofr.csv", "date,series,rate_pct\n" + "".join(f"{day},usd.sofr,5.3\n" for day in DAYS)))
    desk.run()
    page = read_page(desk)
    [(message,)] = desk.rows("SELECT message FROM short_rate_studies")
    assert page.panel("Latest fixings").rows == [["usd.sofr", "28 Jun 2024", "5.300%"]]
    assert message in page.view("series", "usd.sofr").text


def test_nothing_and_then_a_refused_file_and_positions_without_prices(desk):
    write_reports(desk.workspace)
    assert read_page(desk).headlines == ["No prices yet", "No limits apply", "Nothing"]
    assert "no results to report" in desk.cli("report", "--date", "2024-06-28").stderr
    desk.ingest(desk.write("notes.csv", "what,is\nthis,file\n"), refused=True)
    write_reports(desk.workspace)
    assert read_page(desk).headlines[0] == "No: 1 problem" and "notes.csv" in read_page(desk).panel("Alerts").text
    desk.ingest(desk.write("book.csv", positions(DAYS[0], ["book"])))
    desk.run()
    [row] = read_page(desk).panel("Portfolios").rows
    assert row[0] == "book missing curve" and {*row[2:7], *row[9:11]} == {"—"}


def test_provisional_prices_make_provisional_figures(desk, data):
    """The Treasury published no closing prices for this day."""
    with zipfile.ZipFile(data / "us/treasury_prices_2010_2016.zip") as archive:
        name = next(name for name in archive.namelist() if NO_CLOSE in name)
        desk.ingest(desk.write(name, archive.read(name)))
    desk.configure(LIGHT + NO_DEADLINES)
    desk.ingest(desk.write("book.csv", positions(NO_CLOSE, ["book"], "usd.treasury")))
    desk.run()
    page = read_page(desk)
    [row] = page.panel("Portfolios").all("tr", "provisional")
    assert "provisional" not in row.text and page.headlines[0].startswith("With")
    assert page.view("portfolio", "book").text.lower().count("provisional") <= 1


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (money(None), "—"),
        (money(float("nan")), "—"),
        (money(-1234567.6), "−1,234,568"),
        (money(0.25), "0.25"),
        (money(-1e-9, signed=True), "0"),
        (number(0.00123, 1, 1e4, signed=True), "+12.3"),
    ],
)
def test_figures(shown, expected):
    assert shown == expected
