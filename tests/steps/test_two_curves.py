"""Swap curves, and positions on two curves, against QuantLib. The euro rates are simulated."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

TODAY, YESTERDAY, NOTIONAL = ql.Date(12, 6, 2024), ql.Date(11, 6, 2024), 1e8
SWAPS = {"1W": 3.66, "1M": 3.67, "6M": 3.55, "1Y": 3.4, "18M": 3.2, "2Y": 3.05, "5Y": 2.7, "10Y": 2.65, "30Y": 2.4}
FORECASTS = {1: 3.7, 180: 3.7, 730: 3.25, 1825: 2.9, 4380: 2.85}  # continuous, by days
EURIBOR, ESTR = 3.8, 3.9
SETTINGS = """
[markets."eur.6m"]
currency = "EUR"
calendar = "target"
day_count = "ACT/365"
compounding = "continuous"
[risk.stress.shifts.forecast]
rates_bp = 200
curves = ["eur.6m"]
"""
BOOK = """portfolio,type,curve,discount_curve,coupon_pct,start,maturity,index,spread_bp
overnight,swap,,,2.5,2023-11-15,2031-11-15,ESTR,
two_curves,swap,eur.6m,eur.ois,3,2023-03-20,2033-03-20,EURIBOR 6M,10
just_fixed,swap,eur.6m,eur.ois,3,2024-06-14,2029-06-14,EURIBOR 6M,
one_curve,swap,eur.6m,,3,2023-03-20,2033-03-20,6M Euribor,10
floater,floater,eur.6m,eur.ois,,2023-03-20,2028-03-20,eur.euribor6m,50
fra,fra,eur.6m,eur.ois,3.5,2024-09-16,2025-03-17,eur.euribor6m,
fixed_fra,fra,eur.6m,eur.ois,3.5,2024-06-13,2024-12-13,eur.euribor6m,
wrong_term,fra,eur.6m,eur.ois,3.5,2024-09-16,2024-12-16,eur.euribor6m,
other_currency,swap,eur.6m,usd.ois,3,2023-03-20,2033-03-20,eur.euribor6m,
"""


def day(text):
    return ql.Date(text, "%Y-%m-%d")


@pytest.fixture(scope="module")
def run(make_desk):
    desk, rows = make_desk(), ["date,curve,tenor,zero_pct,par_pct"]
    for date, move in ((YESTERDAY, -0.05), (TODAY, 0)):
        rows += [f"{date.ISO()},eur.ois,{tenor},,{rate + move}" for tenor, rate in SWAPS.items()]
        rows += [f"{date.ISO()},eur.6m,{days}D,{rate + 2 * move}," for days, rate in FORECASTS.items()]
    days = pd.bdate_range("2023-01-02", TODAY.ISO())
    fixings = pd.concat(
        pd.DataFrame({"date": days, "series": name, "rate_pct": rate})
        for name, rate in (("eur.estr", ESTR), ("eur.euribor6m", EURIBOR))
    )
    book = pd.read_csv(desk.write("terms.csv", BOOK)).assign(as_of=YESTERDAY.ISO(), id="a", notional=NOTIONAL)
    files = {"rates": "\n".join(rows), "fixings": fixings.to_csv(index=False), "book": book.to_csv(index=False)}
    desk.configure(SETTINGS)
    desk.ingest(*(desk.write(f"{name}.csv", text) for name, text in files.items()))
    desk.compute("curves", "risk")
    return desk


pytestmark = pytest.mark.usefixtures("quantlib_today")


def peer_values(quotes=SWAPS, shift=0.0, forecast_shift=0.0):
    """`shift` moves both curves' zero rates."""
    calendar, basis = ql.TARGET(), ql.Actual365Fixed()

    def shifted(curve, by):
        spread = ql.QuoteHandle(ql.SimpleQuote(by))
        return ql.YieldTermStructureHandle(ql.ZeroSpreadedTermStructure(ql.YieldTermStructureHandle(curve), spread))

    helpers = [
        ql.OISRateHelper(2, ql.Period(tenor), rate / 100, ql.Estr(), paymentLag=1) for tenor, rate in quotes.items()
    ]
    discount = shifted(ql.PiecewiseLogLinearDiscount(TODAY, helpers, basis), shift)
    rates = [rate / 100 for rate in (FORECASTS[1], *FORECASTS.values())]
    forecast = shifted(ql.ZeroCurve([TODAY + days for days in (0, *FORECASTS)], rates, basis), shift + forecast_shift)
    estr, euribor = ql.Estr(discount), ql.Euribor6M(forecast)
    for date in calendar.businessDayList(day("2023-01-02"), TODAY):
        euribor.addFixing(date, EURIBOR / 100, True)
        if date < TODAY:
            estr.addFixing(date, ESTR / 100, True)

    def schedule(start, end, tenor):
        return ql.MakeSchedule(
            day(start), day(end), ql.Period(tenor), calendar=calendar, convention=ql.ModifiedFollowing
        )

    def worth(swap, curve=discount):
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap.NPV()

    def term_swap(start, end, margin):
        fixed = schedule(start, end, "1Y"), 0.03, ql.Thirty360(ql.Thirty360.European)
        return ql.VanillaSwap(
            ql.Swap.Receiver, NOTIONAL, *fixed, schedule(start, end, "6M"), euribor, margin, ql.Actual360()
        )

    def fra(start, end):
        return ql.ForwardRateAgreement(
            euribor, day(start), day(end), ql.Position.Short, 0.035, NOTIONAL, discount
        ).NPV()

    periods = schedule("2023-11-15", "2031-11-15", "1Y")
    coupons = ql.IborLeg([NOTIONAL], schedule("2023-03-20", "2028-03-20", "6M"), euribor, spreads=[0.005])
    return {
        "overnight": worth(
            ql.OvernightIndexedSwap(ql.Swap.Receiver, NOTIONAL, periods, 0.025, ql.Actual360(), estr, 0, 1)
        ),
        "two_curves": worth(term_swap("2023-03-20", "2033-03-20", 0.001)),
        "just_fixed": worth(term_swap("2024-06-14", "2029-06-14", 0)),
        "one_curve": worth(term_swap("2023-03-20", "2033-03-20", 0.001), forecast),
        "floater": ql.CashFlows.npv(coupons, discount, False) + NOTIONAL * discount.discount(day("2028-03-20")),
        "fra": fra("2024-09-16", "2025-03-17"),
        "fixed_fra": NOTIONAL * ((1 + 0.035 * 183 / 360) / (1 + 0.038 * 183 / 360) - 1) * discount.discount(TODAY + 1),
    }


def today(desk, view):
    return desk.sql(f"FROM {view} WHERE date = ?", TODAY.to_date()).set_index("portfolio")


def test_the_swap_curve_reprices_every_quote(run):
    errors = run.sql("FROM fit_errors WHERE curve = 'eur.ois'")["error_bp"]
    assert len(errors) == 2 * len(SWAPS) and errors.abs().max() < 1e-8


def test_values_and_dv01_are_quantlibs(run):
    ours, peer, up, down = today(run, "valuations"), peer_values(), peer_values(shift=1e-5), peer_values(shift=-1e-5)
    assert ours["curve"]["overnight"] == "eur.ois"
    assert ours["pv"][list(peer)].to_dict() == pytest.approx(peer, abs=1e-8 * NOTIONAL)
    dv01 = {name: 5 * (down[name] - up[name]) for name in peer}
    assert ours["dv01"][list(peer)].to_dict() == pytest.approx(dv01, abs=1e-10 * NOTIONAL)
    assert today(run, "key_rates").groupby("portfolio")["dv01"].sum().to_dict() == pytest.approx(dv01, abs=0.01)


def test_a_large_shock_to_the_forecasts_alone_is_exact(run):
    before, after = peer_values(), peer_values(forecast_shift=0.02)
    shocked = today(run, "stress_results").query("scenario == 'forecast'")["pnl"]
    for name in ("two_curves", "floater", "fra"):
        assert shocked[name] == pytest.approx(after[name] - before[name], abs=1e-8 * NOTIONAL)


@pytest.mark.parametrize(("tenor", "quote"), [("6M", "6M"), ("18M", "1.5Y"), ("5Y", "5Y"), ("10Y", "10Y")])
def test_sensitivities_to_quotes_are_those_of_building_the_curve_again(run, tenor, quote):
    up, down = (peer_values(SWAPS | {tenor: SWAPS[tenor] + step}) for step in (0.001, -0.001))
    ours = today(run, "quote_sensitivities").query("quote == @quote")["dv01"]
    for name in ("overnight", "two_curves", "floater"):
        assert ours.get(name, 0) == pytest.approx(5 * (down[name] - up[name]), abs=1e-8 * NOTIONAL)


def test_the_days_pnl_is_all_explained_but_for_a_days_carry(run):
    pnl = today(run, "daily_pnl").dropna(subset="hypothetical").drop("just_fixed")  # its fixing is not the forecast
    assert pnl["hypothetical"]["two_curves"] < -5e5 and pnl["carry"].abs().max() < 0.05 * NOTIONAL / 360


def test_terms_that_do_not_fit_are_named(run):
    messages = today(run, "valuations")["message"].dropna()
    assert messages.to_dict() == {
        "other_currency": "its discount_curve usd.ois is not in EUR",
        "wrong_term": "it does not run for its index's 6 months",
    }


def test_real_sofr_swaps_give_quantlibs_curve(desk, data):
    quotes = (
        pd.read_excel(data / "swaps" / "sofr_swaps.xlsx", "data", index_col=0, engine="calamine")
        .loc[TODAY.ISO()]
        .dropna()
    )
    months = np.rint(12 * quotes.index.astype(float)).astype(int)
    header = ",".join(f"{count}M" for count in months)
    desk.ingest(
        desk.write("swaps.csv", f"date,{header}\n{TODAY.ISO()},{','.join(map(str, quotes))}\n"), subject="usd.ois"
    )
    desk.compute("curves")
    helpers = [
        ql.OISRateHelper(2, ql.Period(int(count), ql.Months), rate / 100, ql.Sofr(), paymentLag=2)
        for count, rate in zip(months, quotes, strict=True)
    ]
    peer, ours = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ql.Actual365Fixed()), desk.sql("FROM zero_rates")
    discounts = np.exp(-ours["rate"] * ours["tenor_years"])
    assert len(helpers) == 41 and list(discounts) == pytest.approx(
        list(map(peer.discount, ours["tenor_years"])), abs=1e-8
    )
