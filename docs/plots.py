"""`python -m docs.plots [NAME ...]` runs the validation on real data and draws it. Allow half an hour for all."""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.harness import data
from docs.screenshots import FOLDER
from tests import cross_asset_books, option_books, real_books
from tests.desk import Desk

Figures = dict[str, Figure]
PALE = "#9db7da"
BOOKS = {"real/long_ladder": "A long ladder", "real/on_off_10y": "On-the-run against off-the-run 10-year"}


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.2 * count), layout="constrained")
    return figure, list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])


def _reference(name: str) -> pd.DataFrame:
    return pd.read_csv(data() / "reference" / name, index_col=0, parse_dates=True)


def exceptions(desk: Desk, pnl: Mapping[str, pd.Series], titles: Mapping[str, str]) -> Figure:
    figure, panels = _panels(len(titles))
    for panel, (book, title) in zip(panels, titles.items(), strict=True):
        sql = "SELECT date, var FROM backtest_days WHERE official AND portfolio = ? ORDER BY date"
        days = (pd.DataFrame({"var": desk.sql(sql, book).set_index("date")["var"], "pnl": pnl[book]}) / 1000).dropna()
        hits = days[days["pnl"] < -days["var"]]
        panel.vlines(days.index, 0, days["pnl"], color=PALE, linewidth=0.7, label="P&L from the publishers' files")
        panel.plot(-days["var"], color="black", linewidth=0.8, label="99% VaR of the day before")
        panel.plot(hits["pnl"], "o", color="firebrick", markersize=4, label="Exception")
        panel.set(title=f"{title}: {len(hits)} exceptions in {len(days):,} days", ylabel="USD, thousands")
    panels[0].legend(ncols=3, frameon=False)
    return figure


def treasuries(desk: Desk) -> Figures:
    books = real_books.named_books(data())
    pnl = real_books.load_treasuries(desk, data(), books[books["portfolio"].isin(BOOKS)])
    return {"backtests": exceptions(desk, pnl, BOOKS), "zero-rates": zero_rates(desk), "covariances": volatility(desk)}


def currencies(desk: Desk) -> Figures:
    titles = {"all": "Bonds in four currencies", "hedged": "The same, hedged with forwards"}
    return {"currencies": exceptions(desk, cross_asset_books.load_foreign_bonds(desk, data()), titles)}


def inflation(desk: Desk) -> Figures:
    titles = {"tips/ladder": "A ladder of TIPS", "tips/long_breakeven": "Long the ten-year breakeven"}
    return {"inflation": exceptions(desk, cross_asset_books.load_tips(desk, data()), titles)}


def straddles(desk: Desk) -> Figures:
    pnl = option_books.load_straddles(desk, data())
    titles = {
        book: f"A {'short' if 'short' in book else 'long'} straddle, 1Y into 5Y" for book in pnl if "1Yx5Y" in book
    }
    return {"straddles": exceptions(desk, pnl, titles)}


def futures(desk: Desk) -> Figures:
    real = option_books.load_treasury_futures(desk, data())
    sql = "SELECT date, portfolio, hypothetical + carry + remarking AS pnl FROM daily_pnl"
    ours = desk.sql(sql).pivot(index="date", columns="portfolio")["pnl"]
    figure = Figure(figsize=(9, 2.7), layout="constrained")
    for panel, book in zip(figure.subplots(1, real.shape[1]), real, strict=True):
        days = pd.DataFrame({"real": real[book], "ours": ours[book]}).dropna() / 1000
        panel.axline((0, 0), slope=1, color="black", linewidth=0.6)
        panel.plot(days["real"], days["ours"], ".", markersize=2)
        panel.set(title=book.rpartition("/")[2])
    figure.supxlabel("A day's P&L from traded prices, USD thousands", fontsize="medium")
    figure.supylabel("Ours", fontsize="medium")
    return {"futures": figure}


def volatility(desk: Desk) -> Figure:
    desk.compute("models")
    moves = desk.sql("SELECT date, 1e4 * move AS bp FROM zero_moves WHERE curve = 'usd.treasury' AND tenor_years = 10")
    figure, (panel,) = _panels(1)
    panel.vlines(moves["date"], 0, moves["bp"], color=PALE, linewidth=0.7, label="The day's move")
    sql = """SELECT date, 2.326e4 * sqrt(covariance) AS bp FROM covariances WHERE curve = 'usd.treasury'
             AND method = 'direct_ewma' AND tenor_years = 10 AND other_tenor_years = 10 ORDER BY date"""
    band = desk.sql(sql).set_index("date")["bp"].shift()
    panel.plot(band, color="black", linewidth=0.7, label="2.33 deviations, by direct_ewma the day before")
    panel.plot(-band, color="black", linewidth=0.7)
    panel.set(title="The ten-year Treasury zero rate", ylabel="Basis points")
    panel.legend(ncols=2, frameon=False, loc="lower right")
    return figure


def zero_rates(desk: Desk) -> Figure:
    figure, (levels, gaps) = _panels(2)
    fed = _reference("gsw_zero_yields_2010_2016.csv")
    ours = 100 * desk.sql("FROM zero_rates").pivot(index="date", columns="tenor_years", values="rate")
    for years in (2, 5, 10):
        levels.plot(ours[years], linewidth=0.8, label=f"{years} years")
        gaps.plot(100 * (ours[years] - fed[f"SVENY{years:02d}"]).dropna(), linewidth=0.6)
    levels.set(title="Zero rates fitted to Treasury prices", ylabel="Percent")
    levels.legend(ncols=3, frameon=False)
    gaps.set(title="Ours less the Federal Reserve's", ylabel="Basis points")
    return figure


def term_premium(desk: Desk) -> Figures:
    desk.configure("short_rate.enabled = false\nreal_rate.enabled = false\n")
    desk.ingest(data() / "us" / "feds200628_month_ends.csv", data() / "us" / "FEDFUNDS.csv")
    desk.compute("curves", last="2025-06-30")
    desk.compute("models", first="2025-06-30", last="2025-06-30")
    ours = desk.sql("FROM term_premium_history WHERE tenor_months = 120 ORDER BY date").set_index("date")["premium"]
    figure, (panel,) = _panels(1)
    panel.plot(_reference("nyfed_acm_2025-06.csv")["ACMTP10"], color=PALE, linewidth=3, label="New York Fed")
    panel.plot(100 * ours, color="black", linewidth=0.7, label="ratecore")
    panel.set(title="The ten-year term premium", ylabel="Percent")
    panel.legend(frameon=False)
    return {"term-premium": figure}


def short_rate(desk: Desk) -> Figures:
    desk.ingest(data() / "co" / "tib_1995_2023.xlsx")
    desk.compute("models", last="2006-06-22")
    sql = "SELECT date, 100 * value AS pct FROM fixings WHERE date BETWEEN '2004-01-01' AND '2006-12-28' ORDER BY date"
    ahead = desk.sql("FROM short_rate_forecasts ORDER BY fixing_date").set_index("fixing_date")
    figure, (panel,) = _panels(1)
    low, high = (100 * ahead[name] for name in ("rate_low", "rate_high"))
    panel.fill_between(ahead.index, low, high, color=PALE, label="95% band")
    panel.plot(100 * ahead["rate"], color="firebrick", label=f"Forecast by {ahead['model'].iloc[0]}")
    panel.plot(desk.sql(sql).set_index("date")["pct"], color="black", linewidth=0.7, label="Observed")
    panel.set(title="The Colombian interbank rate, and its forecast of June 2006", ylabel="Percent")
    panel.legend(ncols=3, frameon=False)
    return {"short-rate": figure}


def real_rate(desk: Desk) -> Figures:
    desk.ingest(data() / "co" / "dtf_weekly_1984_2003.csv", data() / "co" / "uvr_1993_2024.xlsx")
    desk.ingest(data() / "co" / "cpi_1954_2021.csv", subject="cop.cpi")
    desk.compute("models", last="2003-08-31")
    sql = "SELECT month, 100 * real_rate AS pct FROM real_rates WHERE series = 'cop.dtf' ORDER BY month"
    figure, (panel,) = _panels(1)
    panel.axhspan(6.3 - 4.7, 6.3 + 4.7, color=PALE, label="The paper's mean, and one stationary deviation")
    panel.plot(desk.sql(sql).set_index("month")["pct"], color="black", linewidth=0.9, label="ratecore's series")
    panel.set(title="Colombia's real DTF rate", ylabel="Percent")
    panel.legend(ncols=2, frameon=False)
    return {"real-rate": figure}


def gaussian(desk: Desk) -> Figures:
    desk.configure("short_rate.enabled = false\nterm_premium.enabled = false\n")
    settlements = pd.read_csv(data() / "br" / "di1_settlements_2003_2024.csv.gz").query("date < '2006'")
    desk.ingest(desk.write("di.csv", settlements.to_csv(index=False)), data() / "br" / "bcdata.sgs.12.csv")
    desk.compute("curves", "models", last="2005-12-31")
    yields = desk.sql("FROM gaussian_yields WHERE version = 'bond' AND NOT is_exact ORDER BY date").set_index("date")
    figure, (levels, errors) = _panels(2)
    longest = yields[yields["days"] == 378]
    levels.plot(100 * longest["observed"], color=PALE, linewidth=3, label="From DI futures")
    levels.plot(100 * longest["fitted"], color="black", linewidth=0.7, label="The bond version")
    for days, own in yields.groupby("days"):
        errors.plot(own["error_bp"], linewidth=0.7, label=f"{days} days")
    levels.set(title="Brazil's 378-day yield", ylabel="Percent")
    errors.set(title="Observed less fitted, under each month's estimate", ylabel="Basis points")
    for panel in (levels, errors):
        panel.legend(ncols=4, frameon=False)
    return {"gaussian": figure}


PLOTS = (treasuries, currencies, inflation, straddles, futures, term_premium, short_rate, real_rate, gaussian)


def main() -> None:
    for plot in (each for each in PLOTS if each.__name__ in sys.argv or not sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder:
            for name, figure in plot(Desk(Path(folder, "workspace"))).items():
                figure.savefig(FOLDER / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
