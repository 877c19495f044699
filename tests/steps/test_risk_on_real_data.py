"""P&L against what the publishers' own prices say."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

ONLY_FHS = '[risk]\nmethods = ["fhs"]\n'
TOTALS = (
    "SELECT date, hypothetical, carry, remarking, status, provisional FROM daily_pnl WHERE portfolio = ? ORDER BY date"
)


def test_the_treasury_desk_makes_what_its_quotes_and_coupons_say(desk, data):
    """Trades of 2014-11-14 settle past the coupon of the 15th, and 2014-11-21 has no close."""
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        names = [name for name in archive.namelist() if "2014-11-12" <= name[-14:-4] <= "2014-11-24"]
        files = [desk.write(name, archive.read(name)) for name in names]
    desk.configure(ONLY_FHS)
    desk.ingest(*files, data / "books" / "us_desk.csv")
    desk.compute("curves", "risk")

    held = pd.read_csv(data / "books" / "us_desk.csv").query("portfolio == 'trading'").set_index("id")
    prices = desk.sql("FROM bond_quotes").pivot(index="date", columns="id", values="dirty_price")[held.index]
    made = (prices @ held.notional / 100).diff().dropna()
    made["2014-11-14"] += (held.notional * held.coupon_pct / 200)[held.maturity.str[5:].isin(["05-15", "11-15"])].sum()
    pnl = desk.sql(TOTALS, "trading").set_index("date")
    assert (pnl.hypothetical + pnl.carry).to_numpy() == pytest.approx(made.to_numpy(), abs=1e-4)
    assert pnl.carry.abs().max() < 5000 and not pnl.remarking.any()
    assert pnl.index[pnl.provisional].strftime("%F").tolist() == ["2014-11-21", "2014-11-24"]


def test_di_futures_make_their_margin_through_an_expiry(desk, data):
    prices = pd.read_csv(data / "br" / "di1_settlements_2003_2024.csv.gz").query("'2019-06-17' <= date <= '2019-07-10'")
    rows = [f"2019-06-17,{day},f,di_future,brl.di,100,{day}" for day in ("2019-07-01", "2025-01-02")]
    book = desk.write("book.csv", "\n".join(["as_of,portfolio,id,type,curve,notional,maturity", *rows]))
    desk.configure(ONLY_FHS)
    desk.ingest(desk.write("di.csv", prices.to_csv(index=False)), book, data / "br" / "bcdata.sgs.12.csv")
    desk.compute("curves", "risk")

    cdi = np.log1p(desk.sql("FROM fixings WHERE series = 'brl.cdi' ORDER BY date").set_index("date").value) / 252
    table = prices.assign(date=pd.to_datetime(prices.date)).pivot(index="date", columns="expiry", values="price")
    table.loc["2019-07-01", "2019-07-01"] = 100_000
    growth = np.exp((cdi.cumsum() - cdi)[table.index].diff())
    for expiry in ("2019-07-01", "2025-01-02"):
        margin = 100 * (table[expiry] - table[expiry].shift() * growth).dropna()
        pnl = desk.sql(TOTALS, expiry)
        assert (pnl.hypothetical + pnl.carry).to_numpy() == pytest.approx(margin.to_numpy(), abs=20)
        assert not pnl.remarking.any()


def test_the_end_of_the_thirty_year_par_yield_is_no_market_move(desk, data):
    """On 2002-02-19 the 30-year yield was gone. The yields from 2 to 20 years rose by 1 to 5 bp."""
    lines = (data / "us" / "yield-curve-rates-1990-2023.csv").read_text().splitlines()
    february = [line for line in lines[1:] if re.match(r"0?2/\d+/02,", line)]
    book = "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity\n"
    book += "2002-02-01,long,30Y,constant_maturity_bond,usd.par,1e6,3,30Y"
    desk.configure(ONLY_FHS)
    desk.ingest(desk.write("par.csv", "\n".join([lines[0], *february])), desk.write("book.csv", book))
    desk.compute("curves", "risk")

    pnl = desk.sql(TOTALS, "long").set_index("date")
    [(dv01, extrapolated)] = desk.rows("SELECT dv01, extrapolated FROM valuations WHERE date = '2002-02-19'")
    assert dv01 < -pnl.hypothetical["2002-02-19"] < 5 * dv01 < 10 * dv01 < abs(pnl.remarking["2002-02-19"])
    assert extrapolated and np.count_nonzero(pnl.remarking) == 1
