import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import ratecore
from ratecore.api.market_data import InMemory
from ratecore.demo.workspace import simulated_files
from ratecore.settings.root import Settings


@pytest.fixture(scope="module")
def files():
    return simulated_files()


@pytest.fixture(scope="module")
def market(files):
    names = ("treasury_prices", "dollar_fixings", "dollar_price_index", "month_end_curves")
    settings = {"term_premium": {"factors": 3}, "real_rate": {"series": {"usd.fedfunds": {"price_index": ["usd.cpi"]}}}}
    return ratecore.MarketData(*(files[name] for name in names), settings=settings)


def flat_curve(rate_pct=5.0, date="2024-03-01"):
    return pd.DataFrame({"date": date, "curve": "eur.aaa", "tenor": ["1Y", "2Y", "5Y", "10Y"], "zero_pct": rate_pct})


def test_a_flat_curve_discounts_at_its_rate():
    curve = ratecore.MarketData(flat_curve()).curve("eur.aaa")
    assert curve.zero_rate([1.5, 7]) == pytest.approx([0.05, 0.05])
    assert curve.discount(2) == pytest.approx(np.exp(-0.1))
    assert str(curve.date) == "2024-03-01" and curve.errors["used"].all()


def test_values_and_var_are_the_nightly_runs(market, files, demo):
    positions = files["dollar_positions"]
    stored = demo.sql("FROM valuations WHERE date = '2025-12-30' AND portfolio LIKE 'treasury%' ORDER BY portfolio, id")
    assert market.value(positions)["pv"].to_numpy() == pytest.approx(stored["pv"].to_numpy(), rel=1e-9)
    for method, confidence, days in (("fhs", 0.99, 1), ("indirect_garch", 0.975, 10)):
        risk = market.value_at_risk(positions, "2025-06-02", method=method, confidence=confidence, horizon_days=days)
        chosen = "date = '2025-06-02' AND method = ? AND confidence = ? AND horizon_days = ?"
        stored = demo.sql(f"FROM risk WHERE {chosen} ORDER BY portfolio", method, confidence, days)
        assert list(risk["portfolio"]) == ["treasury", "treasury/hedges", "treasury/ladder"]
        assert risk["var"].to_numpy() == pytest.approx(stored["var"].to_numpy(), rel=1e-6)


def test_another_book_replaces_the_first(market, files):
    ladder = files["dollar_positions"].query("type == 'bond'").drop(columns="as_of")
    once = market.value_at_risk(ladder)["var"]
    twice = market.value_at_risk(ladder.assign(portfolio="other", notional=2 * ladder["notional"]))
    assert list(twice["portfolio"]) == ["other"] and twice["var"][0] == pytest.approx(2 * once[0])


def test_term_premia_are_the_nightly_runs(market, demo):
    stored = demo.sql("FROM term_premium_history WHERE curve = 'usd.gsw' ORDER BY date, tenor_months")
    assert market.term_premia("usd.gsw")["premium"].to_numpy() == pytest.approx(stored["premium"].to_numpy(), abs=1e-9)


def test_what_cannot_be_done_says_why():
    market = ratecore.MarketData(flat_curve())
    with pytest.raises(ratecore.RatecoreError, match="on 2024-03-04: there are no usable quotes"):
        market.curve("eur.aaa", "2024-03-04")
    with pytest.raises(ratecore.RatecoreError, match="needs 60"):
        market.term_premia("eur.aaa")
    with pytest.raises(ratecore.RatecoreError, match=r"frame 1.*row 3"):
        ratecore.MarketData(flat_curve([5, "five", 5, 5]))
    with pytest.warns(UserWarning, match="wrong units"):
        ratecore.MarketData(flat_curve(), flat_curve(0.05, "2024-03-04"))
    zero = pd.DataFrame(
        [{"portfolio": "p", "id": "z", "type": "zero", "curve": "eur.aaa", "notional": 100, "maturity": "2026-03-01"}]
    )
    risk = market.value_at_risk(zero)
    assert risk["var"].isna().all() and list(risk["status"]) == ["too_little_history"]


def stored(frame, sql="SELECT date, curve, tenor_years, rate FROM stored.rate_quotes ORDER BY ALL"):
    memory = InMemory(Settings())
    memory.add_quotes(frame, "frame")
    return memory.frame(sql)


@pytest.mark.parametrize(
    "frame",
    [
        flat_curve(4.1, dt.date(2024, 3, 1)),
        flat_curve(4.1, pd.Timestamp("2024-03-01")),
        flat_curve(4.1, pd.Timestamp("2024-03-01 23:30", tz="America/New_York")),
        flat_curve(4.1, pd.Period("2024-03-01", "D")),
        flat_curve(4.1, 20240301),
        flat_curve(4.1, pd.Timestamp("2024-03-01")).set_index("date"),
        flat_curve(4.1).set_index(["curve", "tenor"]),
        flat_curve(4.1).set_index("date", append=True),
        flat_curve(4.1).set_axis([7, 7, 3, 1]),
        flat_curve(4.1, pd.Timestamp("2024-03-01")).astype("category"),
        flat_curve(4.1).astype({"tenor": pd.CategoricalDtype(["1Y", "2Y", "5Y", "10Y", "unused"])}),
        flat_curve(4.1).astype({"zero_pct": "float32"}),
        flat_curve(4.1).convert_dtypes(dtype_backend="pyarrow"),
        flat_curve([4.1, " 4.1 ", Decimal("4.1"), np.float32(4.1)]).assign(note=[[1], {}, None, True]),
    ],
)
def test_cells_of_any_type_give_the_same_quotes(frame):
    quotes = stored(frame)
    assert list(quotes["date"].astype(str)) == ["2024-03-01"] * 4 and set(quotes["curve"]) == {"eur.aaa"}
    assert list(quotes["tenor_years"]) == [1, 2, 5, 10] and list(quotes["rate"]) == [0.041] * 4


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, pd.NaT])
def test_a_missing_rate_gives_no_quote_and_a_missing_date_is_refused(missing):
    assert list(stored(flat_curve([5, missing, 5, 5]))["tenor_years"]) == [1, 5, 10]
    day = pd.Timestamp("2024-03-01")
    with pytest.raises(ratecore.RatecoreError, match=r"frame \(its header is row 1\): row 4: the date is empty"):
        stored(flat_curve(5, [day, day, missing, day]))


@pytest.mark.parametrize("cell", [True, np.inf, Decimal("Infinity"), dt.date(2024, 3, 1)])
def test_a_cell_that_is_no_number_is_refused_with_its_row(cell):
    with pytest.raises(ratecore.RatecoreError, match=r"row 3: zero_pct '.*' is not a number"):
        stored(flat_curve([1, cell, 1, 1]))


def test_floats_are_kept_to_the_last_bit():
    levels = [300 + 1 / 3, np.nextafter(300 + 1 / 3, 400), 300.125]
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=3, freq="MS"), "series": "usd.cpi"})
    assert list(stored(frame.assign(level=levels), "SELECT value FROM stored.fixings ORDER BY date")["value"]) == levels


def test_a_frame_without_rows_or_known_columns_is_refused():
    for frame, cause in [
        (pd.DataFrame(), "is empty"),
        (flat_curve()[:0], "a header but no rows"),
        (pd.DataFrame({0: [1.5], "b": [2]}), "no known header in '0, b'"),
    ]:
        with pytest.raises(ratecore.RatecoreError, match=cause):
            stored(frame)


def test_a_book_across_currencies_curves_and_inflation_has_the_nightly_runs_var(demo):
    files = simulated_files()
    names = ("treasury_prices", "dollar_fixings", "swap_rates", "real_rates", "euro_rates", "exchange_rates")
    frames = (files[name] for name in (*names, "credit_spreads", "unadjusted_prices"))
    market = ratecore.MarketData(*frames, settings={"portfolios": {"fund": {"currency": "USD"}}})
    ours = market.value_at_risk(files["fund_positions"]).set_index("portfolio")["var"]
    nightly = demo.rows(
        "SELECT portfolio, var FROM risk WHERE official AND date = '2025-12-30' AND portfolio LIKE 'fund%'"
    )
    assert ours.to_dict() == pytest.approx(dict(nightly))
