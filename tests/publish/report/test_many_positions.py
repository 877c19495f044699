"""A page shows a portfolio's largest positions and sums up the rest, on a simulated market."""

import pytest
from pytest import approx

from tests.quiet_market import LIGHT, NO_DEADLINES, rates, trading_days
from tests.report_pages import read_page, value_of

DAYS = trading_days(40, "2024-06-28")
SIZES = {"desk/a": 30, "desk/b": 11, "desk/c": 12}
UNVALUED = 25


@pytest.fixture(scope="module")
def desk(make_desk):
    desk, lines = make_desk(), ["as_of,portfolio,id,type,curve,notional,coupon_pct,maturity"]
    for portfolio, size in SIZES.items():
        amounts = ((-1) ** n * (1 + n + size / 100) * 1e6 for n in range(size))
        lines += [f"{DAYS[-3]},{portfolio},b{n},bond,usd.par,{each},3,2034-05-15" for n, each in enumerate(amounts)]
    lines += [f"{DAYS[-3]},desk/a,m{n:02},mortgage,usd.par,1e6,3,2034-05-15" for n in range(UNVALUED)]
    desk.configure(LIGHT + NO_DEADLINES)
    desk.ingest(desk.write("rates.csv", rates(DAYS)), desk.write("book.csv", "\n".join(lines) + "\n"))
    desk.run()
    return desk


@pytest.mark.parametrize("portfolio", ["desk", *SIZES])
@pytest.mark.parametrize(
    "title, amounts",
    [
        ("VaR by position", "SELECT var AS amount FROM position_contributions WHERE portfolio = $1"),
        ("P&L by position", "SELECT hypothetical AS amount FROM position_pnl WHERE starts_with(portfolio, $1)"),
    ],
)
def test_the_largest_are_shown_and_the_others_are_counted_and_summed(desk, portfolio, title, amounts):
    sql = f"{amounts} AND date = $2 AND amount IS NOT NULL ORDER BY abs(amount) DESC"
    stored = [amount for (amount,) in desk.rows(sql, portfolio, DAYS[-1])]
    rows = read_page(desk).view("portfolio", portfolio).panel(title).rows
    assert len(stored) == SIZES.get(portfolio, sum(SIZES.values()))
    expected = stored if len(stored) == 11 else [*stored[:10], sum(stored[10:])]
    assert [value_of(row[2]) for row in rows] == approx([*expected, sum(stored)], abs=0.51)
    assert (rows[10][0] == f"{len(stored) - 10} others") is (len(stored) > 11)


def test_positions_without_a_value_are_counted_beyond_those_shown(desk):
    page = read_page(desk)
    panel = page.view("portfolio", "desk").panel("Positions without a value")
    assert [row[0] for row in panel.rows] == [f"m{n:02}" for n in range(20)] and "And 5 more" in panel.text
    assert f"{sum(SIZES.values()) + UNVALUED} positions" in page.text
