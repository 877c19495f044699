"""IDI options through the whole run: the real market of 2015-09-25, and a simulated one for what needs history."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.gaussian_market import MARKET, POSITIONS, QUICK, stocked

DAY = "2015-09-25"
REAL_BOOK = [
    ("bought", "idi_option", 1000, "2016-01-04,197800,call,brl.idi2009"),
    ("sold", "idi_option", -400, "2016-04-01,204400,put,brl.idi2009"),
    ("unlisted", "idi_option", 300, "2016-04-01,204450,call,brl.idi2009"),
    ("tick", "idi_option", 500, "2016-01-04,190000,put,brl.idi2009"),
    ("far", "idi_option", 1, "2022-01-03,450000,call,brl.idi2009"),
    ("future", "di_future", 200, "2016-01-04,,,"),
]


def book(date, portfolio, rows):
    return "".join(f"{date},{portfolio},{name},{kind},brl.di,{size},{terms}\n" for name, kind, size, terms in rows)


@pytest.fixture(scope="module")
def real(make_desk, data):
    desk = make_desk()
    desk.configure(QUICK.replace("starts = 1", ""))
    lines = gzip.decompress((data / "br/di1_settlements_2003_2024.csv.gz").read_bytes()).decode().splitlines(True)
    history = desk.write("di.csv", lines[0] + "".join(line for line in lines if "2012-09" < line < "2015-09-26"))
    positions = desk.write("book.csv", POSITIONS + book(DAY, "options", REAL_BOOK))
    desk.ingest(history, data / "br/bcdata.sgs.12.csv", data / "br/BD_Arbit_20150925.txt.gz", positions)
    desk.compute("curves", "models", "risk", first=DAY)
    return desk


def test_every_usable_real_premium_has_a_volatility_that_reprices_it_and_a_model_error(real):
    premia = real.sql("SELECT * FROM implied_volatilities")
    assert len(premia) == 750 and set(premia["status"]) == {"ok", "minimum_tick"}
    usable = premia[premia["status"] == "ok"]
    assert len(usable) > 450 and (usable["premium"] > 0.01).all()
    for row in usable.itertuples():
        right, deviation = ql.Option.Call if row.is_call else ql.Option.Put, row.implied_vol * np.sqrt(row.days / 252)
        peer = ql.blackFormula(right, row.strike, row.index_level / row.discount, deviation, row.discount)
        assert peer == pytest.approx(row.premium, abs=1e-6)
    errors = real.sql("SELECT * FROM gaussian_option_prices")
    assert len(errors) == len(usable)
    np.testing.assert_allclose(errors["relative_error"], errors["model_premium"] / errors["premium"] - 1)


def test_real_positions_say_how_they_were_marked(real):
    found = real.sql("SELECT * FROM valuations").set_index("id")
    assert found["mark"].to_dict() == {
        "bought": "quote",
        "sold": "quote",
        "tick": "quote",
        "unlisted": "implied_volatility",
        "far": "implied_volatility",
        "future": "margined",
    }
    assert (found["pv"]["bought"], found["pv"]["tick"]) == pytest.approx((1000 * 252.05, 500 * 0.01))  # the bulletin's
    (around,) = real.rows(
        "SELECT avg(premium) FROM option_quotes WHERE expiry = '2016-04-01' AND is_call AND strike IN (204400, 204500)"
    )
    assert found["pv"]["unlisted"] / 300 == pytest.approx(around[0], rel=1e-3)
    assert found["vega"]["bought"] > 0 > found["vega"]["sold"]


def test_volatilities_from_one_day_price_the_strikes_left_out(real):
    reply = real.cli("fit", "gaussian", "brl.di", "--one-day", "--format", "csv")
    errors = pd.read_csv(io.StringIO(reply.stdout)).set_index(["model", "name"])["value"]
    assert errors["paper", "error_most_liquid_call"] == 0.1075
    assert errors["one_day", "left_out_error_near_the_money"] < 0.15
    assert errors["neighbours", "left_out_error_all"] < 0.02 < errors["one_day", "left_out_error_all"]
    assert "no IDI premia" in real.cli("fit", "gaussian", "brl.di", "--one-day", "--to", "2015-09-24").stderr


def test_the_suggested_hedge_lowers_the_real_books_var(real):
    trades = real.rows("SELECT expiry::VARCHAR, trade FROM idi_hedges WHERE portfolio = 'options' AND trade <> 0")
    hedge = [(f"hedge {expiry}", "di_future", size, f"{expiry},,,") for expiry, size in trades]
    real.ingest(real.write("hedged.csv", POSITIONS + book(DAY, "hedged/a", REAL_BOOK) + book(DAY, "hedged/b", hedge)))
    real.compute("risk", first=DAY)
    var = real.sql("SELECT * FROM risk WHERE confidence = 0.99 AND horizon_days = 1").set_index(["portfolio", "method"])
    assert (var["var"]["hedged"] < var["var"]["options"] / 2).all() and len(var["var"]["options"]) == 3
    assert set(var["status"]["options"]) == {"short_factor_history"}  # one day of premia gives no volatility scenarios
    assert real.rows("SELECT DISTINCT trade FROM idi_hedges WHERE portfolio = 'hedged'") == [(0,)]


def test_with_only_a_bulletin_the_index_comes_from_parity(desk, data):
    desk.configure(QUICK)
    desk.ingest(data / "br/BD_Final_20150102.txt.gz")
    desk.compute("models")
    ((source, level),) = desk.rows("SELECT DISTINCT index_source, index_level FROM implied_volatilities")
    assert (source, level) == ("parity", pytest.approx(174_685.75, abs=0.02))  # as B3 published it


def test_last_trades_and_days_that_break_parity_feed_no_surface(desk, data):
    desk.configure(QUICK)
    desk.ingest(*(data / "br" / name for name in ("SPRD240426.zip", "Premio_20141212.txt", "bcdata.sgs.12.csv")))
    desk.compute("models")
    assert desk.rows("SELECT DISTINCT status, provisional FROM implied_volatilities WHERE implied_vol > 0") == [
        ("last_trade", True)
    ]
    assert desk.rows("SELECT count(*) FROM atm_volatilities") == [(0,)]


@pytest.fixture(scope="module")
def simulated(make_desk):
    """A straddle near the money, and a call that expires in the money on 2021-07-01."""
    desk, options = stocked(make_desk, "[risk.stress.shifts.volatility]\nvolatility_bp = 1"), MARKET.options
    strike = np.median(
        options.strikes[(options.dates == MARKET.dates[-1]) & (options.expiries == np.datetime64("2022-01-03"))]
    )
    straddle = [(right, "idi_option", 100, f"2022-01-03,{strike},{right},brl.idi2009") for right in ("call", "put")]
    expiring = [("call", "idi_option", 10, "2021-07-01,300000,call,brl.idi2009")]
    books = book("2021-06-29", "straddle", straddle) + book("2021-06-29", "expiring", expiring)
    desk.ingest(desk.write("book.csv", POSITIONS + books))
    desk.compute("curves", "models", "risk", first="2021-06-29")
    return desk


def test_volatility_is_a_risk_factor_where_it_has_a_history(simulated, real):
    query = "SELECT count(*) FROM key_rate_contributions WHERE factor LIKE 'idi volatility%'"
    assert simulated.rows(query)[0][0] > 0 and real.rows(query) == [(0,)]


def test_a_basis_point_of_volatility_stress_is_the_vega(simulated):
    where = "portfolio = 'straddle' AND date = '2021-07-06'"
    (vega,) = simulated.rows(f"SELECT sum(vega) FROM valuations WHERE {where}")
    (stress,) = simulated.rows(f"SELECT pnl FROM stress_results WHERE {where} AND scenario = 'volatility'")
    assert stress == pytest.approx(vega, rel=2e-3)


def test_pnl_adds_up_to_the_change_in_premia_and_expiry_makes_none(simulated):
    values = simulated.sql(
        "SELECT sum(pv) AS pv FROM valuations WHERE portfolio = 'straddle' GROUP BY date ORDER BY date"
    )
    pnl = simulated.sql("SELECT * FROM daily_pnl WHERE portfolio = 'straddle' ORDER BY date")
    np.testing.assert_allclose(pnl["hypothetical"] + pnl["carry"] + pnl["remarking"], np.diff(values["pv"]), atol=1e-6)
    assert (pnl["volatility"] != 0).all()
    ((before,),) = simulated.rows("SELECT pv FROM valuations WHERE portfolio = 'expiring' AND date = '2021-06-30'")
    query = (
        "SELECT hypothetical + carry + remarking FROM daily_pnl WHERE portfolio = 'expiring' AND date = '2021-07-01'"
    )
    payoff = 10 * (MARKET.index[MARKET.dates == np.datetime64("2021-07-01")][0] - 300_000)
    assert simulated.rows(query)[0][0] == pytest.approx(payoff - before, abs=1e-6)
