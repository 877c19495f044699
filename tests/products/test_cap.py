import numpy as np
import pytest

from ratecore.conventions.markets import SERIES
from ratecore.market.fixings import Index
from ratecore.products.cap import normal_option
from tests.simulated_book import fixings, flat, market_day, trade, trades_of, valued

TERMS = {"start": "2019-04-23", "maturity": "2022-04-23", "index_series": "eur.estr", "curve": "eur.aaa"}
NEGATIVE = market_day(flat(-0.004), market="eur.aaa", index=fixings("eur.estr", -0.005))


def pv(kind, day=NEGATIVE, **terms):
    return valued(trades_of(trade(kind, **{**TERMS, "volatility": 0.005, **terms})), day).pv[0]


def test_the_hand_check_of_a_caplet_under_negative_rates():
    """d = -0.4, so 500,000 x 0.005 x (n(0.4) - 0.4 N(-0.4)) = 2,500 x (0.368270 - 0.137831)."""
    assert 1e6 * 0.5 * normal_option(-0.004, -0.002, 0.005 * np.sqrt(1.0), 1.0) == pytest.approx(576.10, abs=0.005)


def test_a_cap_less_a_floor_does_not_depend_on_volatility_and_is_a_collar_at_one_strike():
    parity = [
        pv("cap", strike=-0.002, volatility=v) - pv("floor", strike=-0.002, volatility=v) for v in (0, 0.005, 0.02)
    ]
    assert parity == pytest.approx([pv("collar", strike=-0.002, floor_strike=-0.002)] * 3)


def test_a_collar_buys_the_cap_and_sells_the_floor():
    expected = pv("cap", strike=0.001) - pv("floor", strike=-0.006)
    assert pv("collar", strike=0.001, floor_strike=-0.006) == pytest.approx(expected)


def test_vega_agrees_with_bumping():
    vega = valued(trades_of(trade("cap", **TERMS, strike=0.0, volatility=0.005)), NEGATIVE).vega[0]
    assert vega == pytest.approx(
        pv("cap", strike=0.0, volatility=0.00505) - pv("cap", strike=0.0, volatility=0.00495), 1e-4
    )


def test_the_variance_of_a_compounded_rate_agrees_with_simulation():
    """A short rate that walks at random from today, averaged over a period that starts in 91 days and lasts 92."""
    steps = 0.01 * np.sqrt(1 / 365) * np.random.default_rng(3).standard_normal((20_000, 183))
    average = (np.cumsum(steps, axis=1) - steps / 2)[:, 91:].mean(axis=1)
    simulated = 1e6 * 92 / 360 * np.abs(average).mean() / 2
    day = market_day(flat(0.0), "2019-04-15", "eur.aaa")
    found = pv("cap", day, start="2019-07-15", maturity="2019-10-15", strike=0.0, volatility=0.01)
    assert found == pytest.approx(simulated, rel=0.015)


def test_a_weekly_index_is_fixed_in_advance():
    """One period, fixed at 10% a year against a strike of 8%, both effective on 92 days of 365."""
    dtf = Index.of(SERIES["cop.dtf"], ["2019-05-06", "2019-06-10"], np.array([0.10, 0.50]))
    day = market_day(flat(0.0), market="cop.tes", index=dtf)
    found = pv(
        "cap", day, curve="cop.tes", index_series="cop.dtf", start="2019-05-08", maturity="2019-08-08", strike=0.08
    )
    assert found == pytest.approx(1e6 * (1.10 ** (92 / 365) - 1.08 ** (92 / 365)))
