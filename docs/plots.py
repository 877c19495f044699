"""`python -m docs.plots` runs the validation on real data and draws it. It takes a few minutes."""

import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.harness import data
from docs.screenshots import FOLDER
from tests import real_books
from tests.desk import Desk

BOOKS = {"real/long_ladder": "A long ladder", "real/on_off_10y": "On-the-run against off-the-run 10-year"}


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.2 * count), layout="constrained")
    return figure, list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])


def _reference(name: str) -> pd.DataFrame:
    return pd.read_csv(data() / "reference" / name, index_col=0, parse_dates=True)


def backtests(desk: Desk, pnl: pd.DataFrame) -> Figure:
    figure, panels = _panels(len(BOOKS))
    for panel, (book, title) in zip(panels, BOOKS.items(), strict=True):
        var = desk.sql("FROM backtest_days WHERE official AND portfolio = ? ORDER BY date", book).set_index("date")[
            "var"
        ]
        days = (pd.DataFrame({"var": var, "pnl": pnl[book]}) / 1000).dropna()
        hits = days[days["pnl"] < -days["var"]]
        panel.vlines(days.index, 0, days["pnl"], color="#9db7da", linewidth=0.7, label="P&L from quoted prices")
        panel.plot(-days["var"], color="black", linewidth=0.8, label="99% VaR of the day before")
        panel.plot(hits["pnl"], "o", color="firebrick", markersize=4, label="Exception")
        panel.set(title=f"{title}: {len(hits)} exceptions in {len(days):,} days", ylabel="USD, thousands")
    panels[0].legend(ncols=3, frameon=False)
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


def term_premium(desk: Desk) -> Figure:
    desk.configure("short_rate.enabled = false\nreal_rate.enabled = false\n")
    desk.ingest(data() / "us" / "feds200628_month_ends.csv", data() / "us" / "FEDFUNDS.csv")
    desk.compute("curves", last="2025-06-30")
    desk.compute("models", first="2025-06-30", last="2025-06-30")
    ours = desk.sql("FROM term_premium_history WHERE tenor_months = 120 ORDER BY date").set_index("date")["premium"]
    figure, (panel,) = _panels(1)
    panel.plot(_reference("nyfed_acm_2025-06.csv")["ACMTP10"], color="#9db7da", linewidth=3, label="New York Fed")
    panel.plot(100 * ours, color="black", linewidth=0.7, label="ratecore")
    panel.set(title="The ten-year term premium", ylabel="Percent")
    panel.legend(frameon=False)
    return figure


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        term_premium(Desk(Path(folder, "premia"))).savefig(FOLDER / "term-premium.png")
        desk, books = Desk(Path(folder, "books")), real_books.named_books(data())
        pnl = real_books.load_treasuries(desk, data(), books[books["portfolio"].isin(BOOKS)])
        backtests(desk, pnl).savefig(FOLDER / "backtests.png")
        zero_rates(desk).savefig(FOLDER / "zero-rates.png")


if __name__ == "__main__":
    main()
