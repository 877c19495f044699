"""Futures, repo, swaptions and callable bonds from files, against QuantLib. The market is simulated."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

TODAY, NOTIONAL, SOFR = ql.Date(12, 6, 2024), 1e8, 5.3
DAYS = ("2024-06-10", "2024-06-11", "2024-06-12")
SWAPS = {"1W": 5.31, "1M": 5.33, "6M": 5.25, "1Y": 5.05, "2Y": 4.6, "5Y": 4.1, "10Y": 3.95, "30Y": 3.7}
GRID = {("1Y", "5Y"): 110, ("1Y", "10Y"): 100, ("5Y", "5Y"): 96, ("5Y", "10Y"): 90}
CALENDAR = ql.UnitedStates(ql.UnitedStates.SOFR)
BOOK = """portfolio,type,notional,expiry,maturity,strike_pct,right,index,vol_bp,contract,start,coupon_pct,currency
stated,swaption,1e8,2026-03-16,2033-03-18,4.25,Payer,SOFR,85,,,,
on_surface,swaption,1e8,2025-06-12,2030-06-16,3.5,receiver,SOFR,,,,,
a_call,swaption,1e8,2025-06-12,2030-06-16,3.5,call,SOFR,,,,,
cap,cap,1e8,,2025-03-12,5,,SOFR,,,2024-09-12,,
cap_at_110,cap,1e8,,2025-03-12,5,,SOFR,110,,2024-09-12,,
sr3,rate_future,100,,2026-03,,,,,SR3,,,
sr3_running,future,100,,,,,,,SFRH4 Comdty,,,
sr1,,100,,Sep 2024,,,,,SR1,,,
sr1_running,rate_future,100,,,,,,,SR1M24,,,
which_sr3,rate_future,100,,2025-06-17,,,,,SR3,,,
no_such,rate_future,100,,2025-06,,,,,SR4,,,
no_basket,bond_future,100,,2024-09,,,,,ZN,,,
repo,repo,-1e8,,2024-09-10,,,,,,2024-06-10,5.4,USD
"""


def day(text):
    return ql.Date(text, "%Y-%m-%d")


def market_files(desk, days=DAYS, moves=(0.1, -0.05, 0.0)):
    rates = [f"{d},usd.ois,{tenor},{rate + by}" for d, by in zip(days, moves) for tenor, rate in SWAPS.items()]  # noqa: B905
    grid = [f"{d},usd.swaption,{e},{t},{vol + 20 * by}" for d, by in zip(days, moves) for (e, t), vol in GRID.items()]  # noqa: B905
    fixings = pd.DataFrame({"date": pd.bdate_range("2024-01-02", days[-1]), "series": "usd.sofr", "rate_pct": SOFR})
    return (
        desk.write("rates.csv", "\n".join(["date,curve,tenor,par_pct", *rates])),
        desk.write("volatilities.csv", "\n".join(["date,surface,expiry,tenor,vol_bp", *grid])),
        desk.write("fixings.csv", fixings.to_csv(index=False)),
    )


def positions(desk, text, as_of=DAYS[0]):
    head, *rows = text.strip().splitlines()
    return desk.write("book.csv", "\n".join([f"as_of,id,{head}", *(f"{as_of},a,{row}" for row in rows)]))


def valuations(desk, date=DAYS[-1]):
    return desk.sql("FROM valuations WHERE date = ?::DATE", date).set_index("portfolio")


@pytest.fixture(scope="module")
def run(make_desk):
    desk = make_desk()
    desk.configure("[risk.stress.shifts.up]\nrates_bp = 50\nvolatility_bp = 10")
    desk.ingest(*market_files(desk), positions(desk, BOOK))
    desk.compute("curves", "risk")
    return desk


pytestmark = pytest.mark.usefixtures("quantlib_today")


def peer_curve(shift=0.0):
    helpers = [ql.OISRateHelper(2, ql.Period(t), rate / 100, ql.Sofr(), paymentLag=2) for t, rate in SWAPS.items()]
    curve = ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(TODAY, helpers, ql.Actual365Fixed()))
    return ql.YieldTermStructureHandle(ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(ql.SimpleQuote(shift))))


def peer_index(curve):
    index = ql.Sofr(curve)
    for date in CALENDAR.businessDayList(day("2024-01-02"), TODAY - 1):
        index.addFixing(date, SOFR / 100, True)
    return index


def peer_swaption(kind, expiry, maturity, strike, volatility, shift=0.0):
    curve, start = peer_curve(shift), CALENDAR.advance(day(expiry), 2, ql.Days)
    periods = ql.MakeSchedule(start, day(maturity), ql.Period("1Y"), calendar=CALENDAR, convention=ql.ModifiedFollowing)
    swap = ql.OvernightIndexedSwap(kind, NOTIONAL, periods, strike, ql.Actual360(), peer_index(curve), 0, 2)
    option = ql.Swaption(swap, ql.EuropeanExercise(day(expiry)))
    option.setPricingEngine(ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(volatility))))
    return option.NPV()


def test_swaptions_agree_with_quantlib(run):
    ours, stated = valuations(run), (ql.Swap.Payer, "2026-03-16", "2033-03-18", 0.0425)
    assert ours.pv["stated"] == pytest.approx(peer_swaption(*stated, 0.0085), abs=1e-8 * NOTIONAL)
    at_a_node = peer_swaption(ql.Swap.Receiver, "2025-06-12", "2030-06-16", 0.035, 0.011)
    assert ours.pv["on_surface"] == pytest.approx(at_a_node, abs=1e-8 * NOTIONAL)
    vega = (peer_swaption(*stated, 0.00851) - peer_swaption(*stated, 0.00849)) / 0.2
    assert ours.vega["stated"] == pytest.approx(vega, rel=1e-6)
    stressed = run.rows("SELECT pnl FROM stress_results WHERE portfolio = 'stated' AND scenario = 'up' ORDER BY date")
    assert stressed[-1][0] == pytest.approx(
        peer_swaption(*stated, 0.0095, 0.005) - ours.pv["stated"], abs=1e-6 * NOTIONAL
    )
    assert "not payer or receiver" in valuations(run, DAYS[0]).message["a_call"]


def test_a_stated_volatility_moves_with_the_surface(run):
    sql = "SELECT sum(value) FROM sensitivities WHERE risk_class = 'volatility' AND portfolio = ? AND date = ?::DATE"
    ours = valuations(run)
    for name in ("stated", "on_surface", "cap", "cap_at_110"):
        assert run.rows(sql, name, DAYS[-1])[0][0] == pytest.approx(ours.vega[name], rel=1e-5)
    assert ours.pv["cap"] == pytest.approx(ours.pv["cap_at_110"], rel=1e-12)  # the surface's nearest corner
    pnl = run.sql("FROM daily_pnl WHERE date = ?::DATE", DAYS[-1]).set_index("portfolio").volatility
    assert pnl["stated"] == 0  # the surface rose by 1 bp
    assert pnl[["on_surface", "cap"]].tolist() == pytest.approx(ours.vega[["on_surface", "cap"]].tolist(), rel=0.06)


@pytest.mark.parametrize(
    ("name", "start", "end", "averaging", "point"),
    [
        ("sr3", "2026-03-18", "2026-06-17", ql.RateAveraging.Compound, 2500),
        ("sr3_running", "2024-03-20", "2024-06-19", ql.RateAveraging.Compound, 2500),
        ("sr1", "2024-09-01", "2024-10-01", ql.RateAveraging.Simple, 4167),
        ("sr1_running", "2024-06-01", "2024-07-01", ql.RateAveraging.Simple, 4167),
    ],
)
def test_rate_futures_agree_with_quantlib(run, name, start, end, averaging, point):
    def price(shift):
        adjustment = 0.01**2 * max(day(start) - TODAY, 0) / 365 * (day(end) - TODAY) / 365 / 2
        handle = ql.QuoteHandle(ql.SimpleQuote(adjustment))
        return ql.OvernightIndexFuture(peer_index(peer_curve(shift)), day(start), day(end), handle, averaging).NPV()

    ours = valuations(run).loc[name]
    assert (ours.pv, ours.status) == (0, "ok")
    assert ours.futures_price == pytest.approx(price(0), abs=1e-6)
    assert ours.dv01 == pytest.approx(100 * point * (price(-1e-5) - price(1e-5)) / 0.2, rel=1e-4)


def test_a_future_that_is_in_doubt_is_named(run):
    messages = valuations(run, DAYS[0]).message
    assert "write the contract's month" in messages["which_sr3"]
    assert "'SR4' is not a known contract" in messages["no_such"]
    assert "no bond that ZN could deliver in 2024-09 is known" in messages["no_basket"]


def test_a_repo_is_its_cash(run):
    owed = -NOTIONAL * (1 + 0.054 * 92 / 360)
    assert valuations(run).pv["repo"] == pytest.approx(owed * peer_curve().discount(day("2024-09-10")), rel=1e-10)


def test_a_repo_beside_reverse_repos_needs_a_side(desk):
    book = "portfolio,type,notional,start,maturity,coupon_pct,currency\n" + "".join(
        f"{name},{name},1e6,2024-06-10,2024-07-10,5.4,USD\n" for name in ("Repo", "Reverse Repo")
    )
    desk.ingest(*market_files(desk), positions(desk, book))
    desk.compute("curves", "risk")
    assert "may mean cash borrowed" in valuations(desk).message["Repo"]
    assert valuations(desk).pv["Reverse Repo"] == pytest.approx(1e6, rel=1e-3)


def test_a_smile_is_read_between_its_strikes_and_kept_until_the_next(desk):
    wings = "".join(f"{DAYS[0]},usd.swaption,1Y,5Y,{vol},{offset}\n" for offset, vol in ((-100, 132), (100, 122)))
    book = "portfolio,type,notional,expiry,maturity,strike_pct,right,index\n"
    book += "".join(f"k{k},swaption,1e8,2025-06-12,2030-06-16,{k},payer,SOFR\n" for k in (0, 4.2, 4.4, 9))
    smile = desk.write("smile.csv", f"date,surface,expiry,tenor,vol_bp,strike_offset_bp\n{wings}")
    desk.ingest(*market_files(desk), smile, positions(desk, book))
    desk.compute("curves", "risk")
    volatility = 1e4 * valuations(desk).volatility
    assert volatility[["k0", "k9"]].tolist() == pytest.approx([110 + 20, 110 + 10])  # 112 at the money on that day
    assert volatility["k4.4"] - volatility["k4.2"] == pytest.approx(10 * 20 / 100)


def test_without_a_surface_a_stated_volatility_says_that_it_stands_still(desk):
    rates, _, fixings = market_files(desk)
    desk.ingest(rates, fixings, positions(desk, BOOK))
    desk.compute("curves", "risk")
    ours = valuations(desk)
    assert (ours.status["stated"], ours.status["on_surface"]) == ("ok", "not_valued")
    assert "stands still in VaR" in ours.message["stated"] and "it has no vol_bp" in ours.message["on_surface"]


@pytest.mark.parametrize("values", ["0.0110", "1.10"])
def test_volatilities_in_another_unit_are_refused(desk, values):
    path = desk.write("v.csv", f"date,surface,expiry,tenor,vol_bp\n2024-06-10,usd.swaption,1Y,5Y,{values}")
    assert "0.8% is written 80" in desk.ingest(path, refused=True).refusals[0].reason


def test_futures_in_a_swap_curve_are_priced_back(desk):
    prices = {"SR3H4": 94.66, "SR3M4": 94.68, "SR3U4": 94.85, "SFRZ4": 95.1, "SR3H25": 95.4, "SR3M5": 95.65}
    quotes = "date,curve,contract,price\n" + "".join(
        f"{date},usd.ois,{code},{price + 0.02 * n}\n"
        for n, date in enumerate(DAYS[::-1])
        for code, price in prices.items()
    )
    book = "portfolio,contract,notional\n" + "".join(f"{code},{code},1\n" for code in prices)
    desk.ingest(*market_files(desk), desk.write("futures.csv", quotes), positions(desk, book))
    desk.compute("checks", "curves", "risk")
    del prices["SR3H4"]
    assert valuations(desk).futures_price[list(prices)].tolist() == pytest.approx(list(prices.values()), abs=1e-9)
    left_out = desk.rows("SELECT id, status FROM fit_errors WHERE NOT used AND date = ?::DATE ORDER BY 1", DAYS[-1])
    assert left_out == [(name, "overlapped") for name in ("1M", "1Y", "6M", "7D")] + [("SR3H24", "begun")]
    hedge = desk.rows(
        "SELECT quote, dv01 FROM quote_sensitivities WHERE portfolio = 'SR3U4' AND abs(dv01) > 1e-4 AND date = ?::DATE",
        DAYS[-1],
    )
    assert hedge == [("SR3U24", pytest.approx(25))]


def test_a_future_on_a_term_rate_comes_from_the_settings(desk):
    desk.configure('[contracts.ER]\nindex = "eur.euribor3m"\npoint_value = 2500\nvolatility_bp = 0')
    rates = "date,curve,tenor,zero_pct\n" + "".join(f"{DAYS[0]},eur.ois,{tenor},3\n" for tenor in ("1M", "5Y"))
    desk.ingest(desk.write("rates.csv", rates), positions(desk, "portfolio,ticker,notional\neuro,ERZ4,10"))
    desk.compute("curves", "risk")
    days = 90  # from 18 December to 18 March
    forward = (1.03 ** (days / 365) - 1) * 360 / days
    assert valuations(desk, DAYS[0]).futures_price["euro"] == pytest.approx(100 - 100 * forward, abs=1e-9)


EVENTS = """portfolio,type,notional,expiry,maturity,strike_pct,right,index,settlement_method,contract,coupon_pct,\
call_date,put_date,currency
cash,swaption,1e8,2024-06-20,2029-06-24,3,payer,SOFR,,,,,,
physical,swaption,1e8,2024-06-20,2029-06-24,3,payer,SOFR,physical,,,,,
worthless,swaption,1e8,2024-06-20,2029-06-24,3,receiver,SOFR,physical,,,,,
future,,1000,,,,,,,SR3H4,,,,
called,bond,1e8,,2034-06-21,,,,,,7,2024-06-21,,USD
not_called,bond,1e8,,2034-06-21,,,,,,2,2024-06-21,,USD
put,bond,1e8,,2034-06-21,,,,,,2,,2024-06-21,USD
"""


def test_expiry_exercise_and_a_call_make_no_jump(desk):
    days = [date.ISO() for date in CALENDAR.businessDayList(day("2024-06-10"), day("2024-06-28"))]
    desk.ingest(*market_files(desk, days, np.zeros(len(days))), positions(desk, EVENTS))
    desk.compute("curves", "risk")
    pnl = desk.sql("SELECT *, hypothetical + carry + remarking AS total FROM daily_pnl")
    assert set(pnl.status) == {"ok"} and pnl.portfolio.nunique() == 7
    assert pnl.total.abs().max() < 0.07 * 4 / 360 * NOTIONAL  # a long weekend's interest
    left = valuations(desk, days[-1])
    assert sorted(left.index) == ["not_called", "physical"]
    assert left.dv01["physical"] < -40_000 and "valued as its swap" in left.message["physical"]
    told = desk.sql("FROM alerts WHERE kind = 'presumed_redeemed' ORDER BY subject")
    assert list(told.subject) == ["called", "put"] and told.message.str.contains("on 2024-06-21").all()
