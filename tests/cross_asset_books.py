"""Books across currencies, swap spreads, inflation and credit, each with P&L worked out from the publishers' files.

Each `load_` function runs its books on a desk, and gives their P&L as days by portfolios.
"""

import zipfile

import numpy as np
import pandas as pd

from ratecore.pipeline.inputs import Context
from ratecore.steps.curves.history import curve_history
from tests import price_pnl
from tests.real_books import FHS_ALONE

PAR_YIELDS = ("us/yield-curve-rates-1990-2023.csv", "us/daily-treasury-rates_2024.csv")
CURVES = {"EUR": "eur.aaa", "GBP": "gbp.gilt", "BRL": "brl.di", "COP": "cop.tes"}
FIRST_DAYS = {"EUR": "2004-09-06", "GBP": "2016-01-04", "BRL": "2006-01-02", "COP": "2003-01-02"}
FACE_VALUES = {"EUR": 1e7, "GBP": 1e7, "BRL": 6e7, "COP": 5e10}


def _run(desk, files, books, settings="", **more):
    desk.configure(FHS_ALONE + settings)
    frames = {"books": books, **more}
    desk.ingest(*files, *(desk.write(f"{name}.csv", frame.to_csv(index=False)) for name, frame in frames.items()))
    desk.compute("checks", "curves", "models", "risk")


def _on_its_days(desk, portfolio, levels):
    """Levels as last known on each day that the portfolio was valued."""
    days = pd.DatetimeIndex(
        desk.sql("SELECT date FROM portfolio_totals WHERE portfolio = ? ORDER BY 1", portfolio).date
    )
    return levels.sort_index().ffill().reindex(days, method="ffill")


def _month_starts(days):
    return pd.DatetimeIndex(days.to_series().groupby(days.to_period("M")).min())


def par_yields(data):
    tables = [pd.read_csv(data / name, index_col=0) for name in PAR_YIELDS]
    table = pd.concat(tables)
    return table.set_axis(pd.to_datetime(table.index, format="mixed")).sort_index() / 100


def dollar_rates(data):
    """Dollars for one unit. The TRM is dated by the trading that set it."""
    ecb = pd.read_csv(data / "fx" / "eurofxref-hist.zip", index_col=0, parse_dates=True).sort_index()
    ptax = pd.read_csv(data / "fx" / "ptax_olinda_2000_2023.csv", decimal=",")
    ptax = ptax.groupby(pd.to_datetime(ptax["dataHoraCotacao"].str[:10]))["cotacaoVenda"].last()
    trm = pd.read_csv(data / "fx" / "trm_1991_2026.csv")
    trm = trm.groupby(pd.to_datetime(trm["VIGENCIADESDE"], dayfirst=True) - pd.offsets.BDay())["VALOR"].first()
    reais = (1 / ptax).combine_first(ecb["USD"] / ecb["BRL"])
    return pd.DataFrame({"EUR": ecb["USD"], "GBP": ecb["USD"] / ecb["GBP"], "BRL": reais, "COP": 1 / trm}).ffill()


def five_year_discounts(data):
    euro = pd.read_csv(data / "eu" / "ecb_aaa_spot_5Y.csv", index_col=0, parse_dates=True).iloc[:, -1]
    sterling = pd.read_excel(
        data / "uk" / "GLC_Nominal_daily_data_2016_to_2024.xlsx",
        "4. spot curve",
        header=3,
        index_col=0,
        engine="calamine",
    )
    futures = pd.read_csv(data / "br" / "di1_settlements_2003_2024.csv.gz", parse_dates=["date", "expiry"])
    futures = futures.assign(years=(futures["expiry"] - futures["date"]).dt.days / 365.25).sort_values("years")
    reais = futures.groupby("date")[["years", "price"]].apply(
        lambda day: np.interp(5, day.years, np.log(day.price / 1e5))
    )
    pesos = pd.read_excel(data / "co" / "tes_zero_pesos_2003_2024.xlsx", header=None, engine="calamine")
    pesos = pesos.set_index(pd.to_datetime(pesos[0], errors="coerce", format="mixed"))[2]
    pesos = pd.to_numeric(pesos[pesos.index.notna()], errors="coerce")
    logs = {"EUR": -euro / 20, "GBP": -sterling[5].dropna() / 20, "BRL": reais, "COP": -5 * np.log1p(pesos / 100)}
    return np.exp(pd.DataFrame({name: each.set_axis(pd.to_datetime(each.index)) for name, each in logs.items()}))


def load_foreign_bonds(desk, data):
    """A dollar fund's five-year zero in each currency; all four; and all four with forwards renewed monthly."""
    rates, discounts = dollar_rates(data), five_year_discounts(data)
    last_days = {name: discounts[name].last_valid_index() for name in CURVES}
    first, last = pd.Timestamp(max(FIRST_DAYS.values())), min(last_days.values())

    def bond(portfolio, currency, as_of):
        terms = {"type": "constant_maturity_bond", "curve": CURVES[currency], "coupon_pct": 0, "maturity": "5Y"}
        return {
            "as_of": pd.Timestamp(as_of),
            "portfolio": portfolio,
            "id": currency,
            "notional": FACE_VALUES[currency],
            **terms,
        }

    months = _month_starts(discounts.dropna()[first:last].index)
    hedges = discounts.loc[months] * pd.Series(FACE_VALUES)
    rows = [bond(name.lower(), name, FIRST_DAYS[name]) for name in CURVES]
    rows += [bond(book, name, first) for name in CURVES for book in ("all", "hedged/bonds")]
    rows += [
        {"as_of": last + pd.Timedelta(days=1), "portfolio": book} for book in ("all", "hedged/bonds", "hedged/forwards")
    ]
    for day, name in hedges.stack().index:
        terms = {
            "type": "fx_forward",
            "curve": CURVES[name],
            "counter_currency": "USD",
            "strike": rates[name].asof(day),
        }
        maturity = f"{day + pd.offsets.BDay(30):%F}"
        rows.append(
            {
                "as_of": day,
                "portfolio": "hedged/forwards",
                "id": name,
                "notional": -hedges[name][day],
                "maturity": maturity,
                **terms,
            }
        )
    patterns = (*PAR_YIELDS, "eu/ecb_aaa_spot_*", "uk/GLC_*", "br/di1_*", "co/tes_zero_pesos_2003*", "fx/[ept]*")
    books = [*map(str.lower, CURVES), "all", "hedged"]
    settings = 'positions.standing = ["hedged/bonds"]\n' + "".join(
        f'[portfolios.{book}]\ncurrency = "USD"\n' for book in books
    )
    _run(desk, [path for each in patterns for path in data.glob(each)], pd.DataFrame(rows), settings)

    pnl = {}
    for book in books:
        held = [book.upper()] if book.upper() in CURVES else list(CURVES)
        spot = _on_its_days(desk, book, rates[held])
        pnl[book] = (
            (_on_its_days(desk, book, discounts[held]) * spot * pd.Series(FACE_VALUES)[held])
            .diff()
            .sum(axis=1, min_count=1)
        )
        if book == "hedged":
            pnl[book] -= (_on_its_days(desk, book, hedges).shift() * spot.diff()).sum(axis=1)
    return pnl


def load_swap_spread(desk, data):
    """A ten-year Treasury at par against a swap of the same DV01, both renewed monthly."""
    swaps = pd.read_excel(data / "swaps" / "sofr_swaps.xlsx", "data", index_col=0, engine="calamine")["2018-04-02":]
    rates = pd.DataFrame({"bond": par_yields(data)["10 Yr"], "swap": swaps[10] / 100}).dropna()
    annuities = pd.DataFrame(
        {
            "bond": (1 - (1 + rates["bond"] / 2) ** -20) / rates["bond"],
            "swap": (1 - (1 + rates["swap"]) ** -10) / rates["swap"] * 365 / 360,
        }
    )
    months = _month_starts(rates.index)
    sizes = pd.DataFrame({"bond": 1e8, "swap": -1e8 * annuities["bond"] / annuities["swap"]}).loc[months]
    common = {"as_of": months, "portfolio": "swap_spread"}
    bonds = {"type": "constant_maturity_bond", "curve": "usd.par", "maturity": "10Y"}
    start = months + pd.offsets.BDay(2)
    paid = {"type": "swap", "index": "SOFR", "start": start.date, "maturity": (start + pd.DateOffset(years=10)).date}
    books = pd.concat(
        pd.DataFrame(common | terms | {"id": name, "notional": sizes[name], "coupon_pct": 100 * rates[name][months]})
        for name, terms in (("bond", bonds), ("swap", paid))
    )
    quotes = swaps.rename(columns=lambda years: f"{round(12 * years)}M").rename_axis("date").reset_index()
    files = [*(data / name for name in PAR_YIELDS), data / "us" / "SOFR.csv"]
    _run(desk, files, books, swaps=quotes.assign(curve="usd.ois"))
    risk = _on_its_days(desk, "swap_spread", sizes) * _on_its_days(desk, "swap_spread", annuities)
    moves = _on_its_days(desk, "swap_spread", rates).diff()
    return {"swap_spread": (-risk.shift() * moves).sum(axis=1, min_count=1)[: rates.index[-1]]}


def load_tips(desk, data):
    """A ladder of 2 to 20 years, and the newest ten-year against the nominal note nearest to it, renewed monthly."""
    real, nominal = price_pnl.treasury_prices(data, ("TIPS",)), price_pnl.treasury_prices(data, ("NOTE",))
    reference = pd.read_csv(data / "us" / "tips_ref_cpi_daily.csv", index_col=0, parse_dates=True)["refCpi"]
    bases = pd.read_csv(data / "us" / "tips_reference.csv", index_col=0)["baseCpi"]

    def nearest(prices, day, years):
        quoted = prices[prices["date"] == day]
        return quoted.iloc[np.abs((quoted["maturity"] - day).dt.days / 365.25 - years).argmin()]

    rows, days = [], pd.DatetimeIndex(sorted(set(real["date"])))
    for day in _month_starts(days[days >= "2011-02-01"]):
        rows += [(day, "tips/ladder", nearest(real, day, years)["id"], 2e7) for years in (2, 5, 7, 10, 20)]
        linker, note = nearest(real, day, 10), nearest(nominal, day, 10)
        hedge = (
            -1e8
            * reference[day]
            / bases[linker["id"]]
            * linker["clean"]
            / note["clean"]
            * (1 + 4 * (note["coupon"] - linker["coupon"]))
        )
        for book, side in (("tips/long_breakeven", 1), ("tips/short_breakeven", -1)):
            rows += [(day, book, linker["id"], side * 1e8), (day, book, note["id"], side * round(hedge, -3))]
    books = pd.DataFrame(rows, columns=["as_of", "portfolio", "id", "notional"])
    zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip").extractall(desk.root.parent / "prices")
    _run(desk, [desk.root.parent / "prices", data / "us" / "tips_reference.csv", data / "us" / "CPIAUCNS.csv"], books)

    linked = price_pnl.treasury_pnl(real, set(books["id"]))
    linked *= np.outer(reference[linked.index], 1 / bases[linked.columns])
    return dict(price_pnl.book_pnl(books, linked.join(price_pnl.treasury_pnl(nominal, set(books["id"])))).items())


def load_funds(desk, data):
    """Quarterly ladders of new bonds with about each fund's duration. P&L is value times the fund's return."""
    credit = pd.read_csv(data / "credit" / "BAMLC0A0CM.csv", index_col=0, parse_dates=True)["value"].dropna()
    yields, rows = par_yields(data), []
    real = pd.read_csv(data / "us" / "DFII10.csv", index_col=0, parse_dates=True, na_values=".")["DFII10"].dropna()
    for day in _month_starts(real[:"2022-11-25"].index)[::3]:
        nominal, spread = 100 * yields["10 Yr"].asof(day), credit.asof(day)
        funds = {
            "ief": ({"type": "bond", "coupon_pct": nominal}, (7, 8, 9, 10)),
            "tip": ({"type": "inflation_linked_bond", "coupon_pct": max(real[day], 0.125)}, (2, 4, 6, 9, 20)),
            "lqd": (
                {"type": "bond", "coupon_pct": nominal + spread, "spread_bp": 100 * spread, "rating": "A"},
                (4, 6, 8, 10, 20, 28),
            ),
        }
        for fund, (terms, lives) in funds.items():
            common = {"as_of": day, "portfolio": fund, "curve": "usd.par", "notional": 1e7, "start": day, **terms}
            rows += [{**common, "id": f"{years}Y", "maturity": day + pd.DateOffset(years=years)} for years in lives]
    rows += [{"as_of": pd.Timestamp("2022-11-25"), "portfolio": fund} for fund in funds]
    files = [*(data / name for name in PAR_YIELDS), *data.glob("us/DFII*.csv"), data / "us" / "CPIAUCNS.csv"]
    spreads = credit.rename("rate_pct").reset_index().assign(series="usd.credit_ig")
    _run(desk, files, pd.DataFrame(rows), '[markets."usd.tips"]\nnominal_curve = "usd.par"', spreads=spreads)

    pnl, values = {}, desk.sql("FROM portfolio_totals").pivot(index="date", columns="portfolio", values="pv")
    for fund in funds:
        closes = pd.read_csv(data / "funds" / f"adjclose_{fund.upper()}.csv.gz", index_col=0, parse_dates=True)["Close"]
        value = values[fund].dropna()
        pnl[fund] = value.shift() * closes.reindex(value.index).pct_change(fill_method=None)
    return pnl


def kupiec(desk, pnl):
    return pd.concat(price_pnl.kupiec(desk, each.to_frame(name)) for name, each in pnl.items())


def real_yield_gaps(desk, data):
    """The mean distance of `usd.tips`'s par yields from the Treasury's, in basis points by tenor."""
    with desk.workspace.store.snapshot() as store:
        curves = curve_history(Context(desk.workspace.settings, store), "usd.tips")
        dates, discounts = (
            pd.DatetimeIndex(curves.dates),
            np.exp(-curves.zero_rates(np.arange(1, 61) / 2) * np.arange(1, 61) / 2),
        )
    gaps = {}
    for years in (5, 7, 10, 20, 30):
        ours = 2 * (1 - discounts[:, 2 * years - 1]) / discounts[:, : 2 * years].sum(axis=1)
        theirs = pd.read_csv(data / "us" / f"DFII{years}.csv", index_col=0, parse_dates=True, na_values=".").iloc[:, 0]
        gaps[years] = (1e4 * ours - 100 * theirs.reindex(dates)).abs().mean()
    return gaps
