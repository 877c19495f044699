import numpy as np
import pytest

from ratecore.models.gaussian.options import black_price
from ratecore.models.gaussian.quotes import (
    OptionQuotes,
    at_the_money_call,
    at_the_money_volatilities,
    between_expiries,
    index_by_parity,
    most_liquid_calls,
    screen,
)

DAY = np.datetime64("2015-09-25")
USUAL = {"day": 0, "days": 63, "strike": 125_000.0, "is_call": True, "volume": np.nan, "open_interest": np.nan}


def quotes(*rows):
    """On an index of 100,000 with a discount factor of 0.8, so that a strike of 125,000 is at the money."""
    rows = [{**USUAL, "index": 1e5, "discount": 0.8, **row} for row in rows]
    for row in rows:
        deviation = row.get("volatility", 0.01) * np.sqrt(row["days"] / 252)
        row.setdefault("premium", float(black_price(1e5, row["strike"] * 0.8, deviation, row["is_call"])))
    day, days, *rest = (
        np.array([row[name] for row in rows])
        for name in ("day", "days", "strike", "is_call", "premium", "volume", "open_interest", "index", "discount")
    )
    dates = DAY + day.astype("timedelta64[D]")
    return OptionQuotes(dates, np.full(len(rows), "idi"), DAY + days.astype("timedelta64[D]"), days, *rest)


@pytest.mark.parametrize(
    ("rows", "statuses"),
    [
        ([{}, {"is_call": False}], ["ok", "ok"]),
        ([{"days": 0}], ["expired"]),
        ([{"discount": np.nan}], ["no_discount"]),
        ([{"index": np.nan}], ["no_index"]),
        (
            [{"premium": 200.0}, {"is_call": False, "premium": 211.0}, {"strike": 125_100.0}],
            ["breaks_parity"] * 2 + ["ok"],
        ),
        ([{"premium": 200.0}, {"is_call": False, "premium": 209.0}], ["ok", "ok"]),
        ([{"strike": 130_000.0, "premium": 0.01}], ["minimum_tick"]),
        ([{"strike": 120_000.0, "premium": 4000.01}], ["minimum_tick"]),
        (
            [{"strike": 120e3, "premium": 4000.2}, {"strike": 120e3, "is_call": False, "premium": 0.01}],
            ["minimum_tick"] * 2,
        ),
        ([{"strike": 120_000.0, "premium": 3990.0}], ["no_volatility"]),
        ([{}, {"day": 1}], ["ok", "stale"]),
        ([{}, {"day": 1, "volume": 5.0}], ["ok", "ok"]),
        ([{}, {"day": 1, "strike": 125_100.0}, {"day": 2}], ["ok", "ok", "ok"]),
    ],
)
def test_each_premium_gets_its_status_and_only_usable_ones_a_volatility(rows, statuses):
    found, volatilities = screen(quotes(*rows))
    assert found.tolist() == statuses
    assert np.isfinite(volatilities).tolist() == [status == "ok" for status in statuses]


def test_no_quotes_give_no_results():
    none = quotes({}).take(slice(0))
    _, volatilities = screen(none)
    assert at_the_money_volatilities(none, volatilities, [95])[1].shape == (0, 1)
    assert len(most_liquid_calls(none, volatilities)) == 0


def test_variance_is_interpolated_across_strikes_from_the_out_of_the_money_rights():
    low, high = 125_000 * np.exp(-0.001), 125_000 * np.exp(0.003)
    found = quotes(
        {"strike": low, "is_call": False, "volatility": 0.010},
        {"strike": low, "volatility": 0.0101},
        {"strike": high, "volatility": 0.014},
        {"strike": high, "is_call": False, "volatility": 0.0141},
    )
    _, volatility = at_the_money_volatilities(found, screen(found)[1], [63, 95])
    assert volatility[0, 0] == pytest.approx(np.sqrt(0.75 * 0.010**2 + 0.25 * 0.014**2))
    assert np.isnan(volatility[0, 1])  # no expiry beyond it


def test_a_lone_strike_stands_for_the_money_only_when_near_it():
    found = quotes({"strike": 125_100.0}, {"day": 1, "strike": 126_000.0})  # 0.16 and 1.6 deviations away
    dates, volatility = at_the_money_volatilities(found, screen(found)[1], [63])
    assert list(dates) == [DAY] and volatility[0, 0] == pytest.approx(0.01)


def test_between_expiries_the_power_rule_follows_a_cube_and_the_vix_rule_a_line():
    days = np.array([67, 128])
    assert between_expiries(days, days**3.0, [95], "power") == pytest.approx([95**3])
    assert between_expiries(days, days**3.0, [95], "linear") == pytest.approx([(33 * 67**3 + 28 * 128**3) / 61])


def test_the_at_the_money_call_is_brenner_and_subrahmanyams_at_small_volatility():
    assert at_the_money_call(np.array([0.01]), 63) == pytest.approx([0.01 * 0.5 / np.sqrt(2 * np.pi)], rel=1e-5)


def test_the_most_liquid_call_goes_by_volume_then_open_interest_then_moneyness():
    found = quotes(
        {"volume": 5.0, "open_interest": 900.0},
        {"strike": 125_200.0, "volume": 9.0},
        {"strike": 125_200.0, "is_call": False, "volume": 99.0},
        {"strike": 135_000.0, "premium": 0.01, "volume": 999.0},
        {"day": 1, "strike": 125_010.0, "volume": 0.0},
        {"day": 1, "strike": 125_300.0, "volume": 0.0, "open_interest": 7.0},
        {"day": 2, "strike": 124_000.0},
        {"day": 2, "strike": 125_100.0},
    )
    assert np.flatnonzero(most_liquid_calls(found, screen(found)[1])).tolist() == [1, 5, 7]


def test_where_most_pairs_break_parity_the_whole_day_goes():
    pairs = [
        {"strike": strike, "is_call": right, "premium": 300.0 + miss * right + (strike - 125_000) * 0.8 * (not right)}
        for strike, miss in ((124_900.0, 50), (125_000.0, 0), (125_100.0, -40))
        for right in (False, True)
    ]
    found = quotes(*pairs, {"strike": 125_200.0}, {"day": 1, "strike": 125_300.0})
    assert screen(found)[0].tolist() == ["breaks_parity"] * 7 + ["ok"]
    np.testing.assert_allclose(index_by_parity(found), [100_000] * 7 + [np.nan])
