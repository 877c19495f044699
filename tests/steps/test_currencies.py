"""A dollar fund on simulated curves that stand nearly still, so that each figure follows from the exchange rates."""

import io

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.markets import MARKETS
from ratecore.risk.methods import METHODS

DAYS = np.arange("2023-11-01", "2024-06-13", dtype="datetime64[D]")
DAYS = DAYS[np.is_busday(DAYS)]
TODAY, ZERO_RATES = DAYS[-1], {"usd.gsw": 0.05, "eur.aaa": 0.03, "brl.gov": np.expm1(0.1)}
_WALKS = np.exp(np.cumsum(np.random.default_rng(2).normal(0, 0.005, (len(DAYS), 2)), axis=0))
EURO, REAIS_A_EURO = (pd.Series(level * walk, DAYS).round(6) for level, walk in zip((1.1, 5.5), _WALKS.T, strict=True))
OPEN = MARKETS["eur.aaa"].trading_calendar.is_business_day(DAYS)
SETTINGS = """
term_premium.enabled = false
covariance = { min_days = 10, garch_min_days = 100 }
[risk]
confidences = [0.95]
horizons = [1]
official_method = "historical"
official_confidence = 0.95
window_days = 39
stress.shifts.crash.fx_pct = { EUR = -10 }
stress.shifts.squeeze = { fx_pct = { EUR = -10 }, rates_bp = 100, curves = ["usd.gsw"] }
"""
HEADER = "portfolio,id,type,currency,notional,maturity,counter_currency,strike"
BOOK = """fund/cash,euros,cash,EUR,1e7,,,
fund/bond,zero,zero,EUR,1e7,2029-06-12,,
fund/hedged,euros,cash,EUR,1e7,,,
fund/hedged,sold,fx_forward,EUR,-1e7,2024-09-12,USD,1.1
fund/ndf,bought,NDF,USD,1e6,2024-06-13,BRL,5
fund/settled,bought,fx_forward,EUR,1e7,2024-06-05,USD,1.05
fund/dollars,zero,zero,USD,1e7,2029-06-12,,
lone,inverted,fx_forward,BRL,1e6,2024-09-12,USD,5"""


def load(desk, settings='[portfolios.fund]\ncurrency = "USD"', euro=EURO[OPEN]):
    frames, random = [], np.random.default_rng(1)
    for curve, rate in ZERO_RATES.items():
        days = DAYS[MARKETS[curve].trading_calendar.is_business_day(DAYS)]
        rates = pd.DataFrame(100 * rate + random.normal(0, 1e-7, (len(days), 4)), days, ["1Y", "2Y", "5Y", "10Y"])
        frames.append(rates.rename_axis("date").assign(curve=curve))
    pairs = (("USD", euro), ("BRL", REAIS_A_EURO[OPEN]))
    fx = pd.concat(rates.rename("rate").to_frame().assign(base="EUR", quote=quote) for quote, rates in pairs)
    book = "\n".join([f"as_of,{HEADER}", *(f"2024-05-24,{row}" for row in BOOK.splitlines())])
    files = {"curves": pd.concat(frames).to_csv(), "fx": fx.rename_axis("date").to_csv(), "book": book}
    desk.configure(SETTINGS + settings)
    desk.ingest(*(desk.write(f"{name}.csv", text) for name, text in files.items()))
    desk.compute("checks", "curves", "models", "risk")
    return desk


@pytest.fixture(scope="module")
def run(make_desk):
    return load(make_desk())


def today(desk, view, portfolio):
    return desk.sql(f"FROM {view} WHERE date = ? AND portfolio = ?", TODAY, portfolio)


def var(desk, portfolio, method="historical"):
    return today(desk, "risk", portfolio).set_index("method")["var"][method]


def test_values_are_in_the_trees_currency(run):
    (bond,) = today(run, "valuations", "fund/bond").itertuples()
    assert (bond.currency, bond.local_currency) == ("USD", "EUR")
    assert bond.local_pv == pytest.approx(1e7 * np.exp(-0.03 * 1824 / 365.25))
    assert bond.pv == pytest.approx(bond.local_pv * EURO[TODAY])
    assert run.rows("SELECT DISTINCT currency, status FROM portfolio_totals WHERE portfolio LIKE 'fund%'") == [
        ("USD", "ok")
    ]


def test_a_forward_is_its_two_amounts_discounted_to_the_spot_date(run):
    forward, years = today(run, "valuations", "fund/hedged").set_index("id").loc["sold"], 90 / 365.25
    assert forward.pv == pytest.approx(
        1e7 * (1.1 * np.exp(-0.05 * years) - EURO[TODAY] * np.exp(-0.03 * years)), abs=0.1
    )
    assert forward.mark == "curve_without_basis"
    assert var(run, "fund/hedged") == pytest.approx(var(run, "fund/cash") * -np.expm1(-0.03 * years), rel=0.3)


def test_a_non_deliverable_forward_is_a_dollar_amount_once_fixed_at_the_crossed_rate(run):
    fixing = (REAIS_A_EURO / EURO)["2024-06-11"]
    assert today(run, "valuations", "fund/ndf")["pv"].item() == pytest.approx(1e6 * (1 - 5 / fixing), rel=5e-4)
    before = run.rows("SELECT var FROM risk WHERE official AND portfolio = 'fund/ndf' AND date = '2024-06-10'")[0][0]
    assert var(run, "fund/ndf") < 1 < 5000 < before


def test_historical_var_is_the_second_worst_relative_move(run):
    worst = np.sort(EURO[OPEN].pct_change()[-39:])[1]
    assert var(run, "fund/cash") == pytest.approx(-1e7 * EURO[TODAY] * worst)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_sees_the_exchange_rate(run, method):
    assert var(run, "fund/bond", method) == pytest.approx(1.645 * 0.005 * 8.6e6 * EURO[TODAY], rel=0.4)


def test_it_shows_in_sensitivities_and_stress(run):
    value = 1e7 * EURO[TODAY]
    assert today(run, "sensitivities", "fund/cash").set_index("factor")["value"].to_dict() == {
        "EUR/USD": pytest.approx(value / 100)
    }
    assert today(run, "stress_results", "fund/cash").set_index("scenario")["pnl"]["crash"] == pytest.approx(-value / 10)
    for book, shock in (("fund/bond", 0.0225), ("fund/dollars", 0.02)):
        up, value = (
            today(run, "stress_results", book).set_index("scenario")["pnl"]["parallel_up"],
            today(run, "valuations", book)["pv"].item(),
        )
        assert up == pytest.approx(value * np.expm1(-shock * 5), rel=2e-3)


def test_a_stress_of_one_curve_moves_the_exchange_rate_of_every_position(run):
    def squeezed(book):
        return today(run, "stress_results", book).set_index("scenario")["pnl"]["squeeze"]

    for book, change in (("fund/cash", -0.1), ("fund/bond", -0.1), ("fund/dollars", np.expm1(-0.01 * 5))):
        assert squeezed(book) == pytest.approx(change * today(run, "valuations", book)["pv"].item(), rel=2e-3)
    years = 90 / 365.25
    unhedged_euros, dollars = 1e7 * -np.expm1(-0.03 * years), 1.1e7 * np.exp(-0.05 * years)
    expected = -0.1 * unhedged_euros * EURO[TODAY] + dollars * np.expm1(-0.01 * years)
    assert squeezed("fund/hedged") == pytest.approx(expected, rel=1e-4)


def test_classes_and_currencies_add_up(run):
    for view in ("risk_by_class", "risk_by_currency"):
        assert today(run, view, "fund")["var_contribution"].sum() == pytest.approx(var(run, "fund"))
    by_class = run.sql("FROM pnl_by_class").groupby(["date", "portfolio"])["pnl"].sum()
    totals = run.sql("FROM daily_pnl").set_index(["date", "portfolio"])["hypothetical"]
    assert (by_class.reindex(totals.index, fill_value=0) - totals).abs().max() < 1e-6


def test_no_days_move_is_lost_or_repeated_over_one_markets_holiday(run):
    """New York was closed on 27 May, and Brazil on the 30th."""
    pnl = run.sql("FROM pnl_by_class WHERE portfolio = 'fund/cash' ORDER BY date")
    assert set(pnl["risk_class"]) == {"fx"}
    assert pnl["pnl"].to_numpy() == pytest.approx(1e7 * EURO["2024-05-24":].diff().dropna().to_numpy())


def test_a_forward_that_settles_leaves_no_jump(run):
    (carry,) = run.rows("SELECT carry FROM daily_pnl WHERE portfolio = 'fund/settled' AND date = '2024-06-05'")[0]
    assert abs(carry) < 1e7 * 0.02 * 4 / 365


def test_what_if_takes_a_hedge_in_another_currency(run):
    trade = run.write("trade.csv", f"{HEADER}\nfund/cash,sold,fx_forward,EUR,-5e6,2024-06-20,USD,1.1\n")
    table = pd.read_csv(io.StringIO(run.cli("what-if", trade, "--format", "csv").stdout))
    (row,) = table.query("portfolio == 'fund/cash' and measure == 'var'").itertuples()
    assert row.after == pytest.approx(row.before / 2, rel=0.1)


def test_a_strike_the_wrong_way_round_is_questioned(run):
    (row,) = today(run, "valuations", "lone").itertuples()
    assert (row.status, row.currency) == ("questioned", "BRL") and "USD for one BRL?" in row.message


def test_without_the_setting_the_alert_names_it(desk):
    load(desk, settings="")
    assert today(desk, "portfolio_totals", "fund")["status"].item() == "mixed_currencies"
    assert today(desk, "portfolio_totals", "fund/bond")["currency"].item() == "EUR"
    assert '[portfolios."fund"]' in desk.rows("SELECT message FROM alerts WHERE kind = 'mixed_currencies'")[0][0]


def test_an_old_rate_is_stale_and_then_missing_and_never_one(desk, run):
    load(desk, euro=EURO[OPEN][:"2024-05-10"])
    cash = desk.sql("FROM valuations WHERE portfolio = 'fund/cash' ORDER BY date").set_index("date")
    assert (cash["status"]["2024-05-24"], cash["pv"]["2024-05-24"]) == ("stale_price", 1e7 * EURO["2024-05-10"])
    assert cash["status"].iloc[-1] == "not_valued" and "no EUR/USD exchange rate" in cash["message"].iloc[-1]
    desk.ingest(
        desk.write(
            "late.csv",
            EURO[OPEN].rename_axis("date").rename("rate").to_frame().assign(base="EUR", quote="USD").to_csv(),
        )
    )
    desk.compute("checks", "risk")
    pd.testing.assert_frame_equal(*(each.sql("FROM risk ORDER BY ALL") for each in (desk, run)))


def test_a_later_rate_changes_no_earlier_figure(desk, run):
    load(desk, euro=EURO[OPEN].where(DAYS[OPEN] < TODAY, 1.0))
    earlier = f"FROM risk WHERE date < '{TODAY}' ORDER BY ALL"
    pd.testing.assert_frame_equal(desk.sql(earlier), run.sql(earlier))
