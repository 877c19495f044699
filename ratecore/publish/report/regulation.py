"""A screen and some sheets for each regime that the settings name."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ratecore.publish.report import queries
from ratecore.publish.report.day import Day, Row, grouped
from ratecore.publish.report.figures import MISSING, amount, figure, level, number, percent, short_date, words
from ratecore.publish.report.parts import Cell, Exhibit, View, anchor_of, failed_view, gravest, mark, noted, table
from ratecore.publish.report.queries import Query
from ratecore.risk.regulation.rules import Regime
from ratecore.risk.rules import BASEL_SHOCKS

_FUND_SHEETS = {"fund_var": queries.FUND_VAR, "fund_tests": queries.FUND_TESTS}
_SHEETS = {
    Regime.BASEL_2_5: {"basel_capital": queries.BASEL_CAPITAL, "stressed_var": queries.BASEL_DAYS},
    Regime.FRTB: {
        "frtb_es": queries.FRTB_ES,
        "frtb_es_by_horizon": queries.FRTB_HORIZONS,
        "frtb_desk_tests": queries.DESK_TESTS,
        "theoretical_pnl": queries.ATTRIBUTED_DAYS,
    },
    Regime.UCITS: _FUND_SHEETS,
    Regime.SEC_18F4: _FUND_SHEETS,
    Regime.IRRBB: {"irrbb": queries.IRRBB, "irrbb_by_currency": queries.IRRBB_BY_CURRENCY},
}


def regulation_sheets(day: Day) -> dict[str, Query]:
    return {name: query for regime in day.settings.regulation.regimes for name, query in _SHEETS[regime].items()}


def regulation_views(day: Day) -> list[View]:
    screens: dict[Regime, tuple[str, Callable[[Day], Iterator[Exhibit]]]] = {
        Regime.BASEL_2_5: ("Basel 2.5", _basel),
        Regime.FRTB: ("FRTB", _frtb),
        Regime.UCITS: ("UCITS", partial(_funds, Regime.UCITS)),
        Regime.SEC_18F4: ("Rule 18f-4", partial(_funds, Regime.SEC_18F4)),
        Regime.IRRBB: ("Banking book", _irrbb),
    }
    return [
        day.section(title, partial(_view, day, title, exhibits), partial(failed_view, "regime"))
        for regime, (title, exhibits) in screens.items()
        if regime in day.settings.regulation.regimes
    ]


def _view(day: Day, title: str, make: Callable[[Day], Iterator[Exhibit]]) -> View:
    exhibits = [replace(each, wide=True) for each in make(day) if each.lines]
    tones = (each.tone for exhibit in exhibits for line in exhibit.lines for cell in line.cells for each in cell.marks)
    subtitle = "Amounts are in each portfolio's currency. The workbook has the figures behind these."
    return View(anchor_of("regime", title), title, subtitle, (), (), exhibits, gravest(tones, "quiet"))


def _name(row: Row) -> Cell:
    return Cell(row.portfolio, "name", link=anchor_of("portfolio", row.portfolio))


def _window(row: Row) -> Cell:
    return Cell(
        f"{short_date(row.window_start)} to {short_date(row.window_end)}" if row.window_end else MISSING, "when"
    )


def _verdict(word: str | None) -> Cell:
    return Cell(marks=(mark(word),)) if word else Cell(MISSING, "missing")


def _basel(day: Day) -> Iterator[Exhibit]:
    def stressed(row: Row) -> list[Cell]:
        dates = (Cell(short_date(each), "when") for each in (row.scenario_date, row.chosen_on))
        return [_name(row), amount(row.var), amount(row.one_day_var), _window(row), *dates]

    def capital(row: Row) -> list[Cell]:
        amounts = map(amount, (row.capital, row.var, row.mean_var, row.stressed_var, row.mean_stressed_var))
        return [_name(row), *amounts, figure(number(row.exceptions)), figure(number(row.multiplier, 2))]

    headings = ("Portfolio", ">Ten days", ">One day", "Window", "By the move of", "Chosen on")
    yield table("Stressed VaR", "99%", headings, day.all(queries.STRESSED_VAR), stressed)
    names = (
        "Portfolio",
        ">Capital",
        ">VaR",
        ">60-day mean",
        ">Stressed VaR",
        ">60-day mean",
        ">Exceptions",
        ">Multiplier",
    )
    yield table("Capital for general market risk", "ten days, 99%", names, day.all(queries.BASEL_CAPITAL), capital)


def _frtb(day: Day) -> Iterator[Exhibit]:
    def shortfall(row: Row) -> list[Cell]:
        amounts = map(amount, (row.full_current, row.reduced_current, row.reduced_stress, row.es))
        modelled = amount(row.modelled_es) if row.risk_class == "all" else Cell()
        return [_name(row), Cell(words(row.risk_class)), *amounts, modelled, _window(row)]

    def tests(row: Row) -> list[Cell]:
        counts = (figure(number(each)) for each in (row.exceptions_99, row.exceptions_975))
        statistics = (figure(number(each, 3)) for each in (row.spearman, row.kolmogorov_smirnov))
        return [_name(row), *counts, _verdict(row.backtest), *statistics, _verdict(row.zone)]

    headings = (
        "Portfolio",
        "Risk class",
        ">All factors",
        ">Reduced set",
        ">In stress",
        ">Calibrated",
        ">Modelled ES",
        "Window",
    )
    exhibit = table(
        "Expected shortfall", "97.5%, with liquidity horizons", headings, day.all(queries.FRTB_ES), shortfall
    )
    yield noted(exhibit, "This is not capital: it lacks default risk and the charge for non-modellable factors.")
    names = (
        "Portfolio",
        ">Exceptions at 99%",
        ">At 97.5%",
        "Backtest",
        ">Spearman",
        ">Kolmogorov-Smirnov",
        "Attribution",
    )
    yield table("Desk tests", "the last 250 days", names, day.all(queries.DESK_TESTS), tests)


def _funds(regime: Regime, day: Day) -> Iterator[Exhibit]:
    def limit(row: Row) -> list[Cell]:
        shares = (figure(percent(each)) for each in (row.var_share, row.reference_share, row.tracking_error))
        used = figure(percent(row.usage, 0))
        return [
            _name(row),
            Cell(row.reference or row.approach),
            amount(row.var),
            amount(row.nav),
            *shares,
            used,
            _verdict(row.state),
        ]

    def tests(row: Row) -> list[Cell]:
        counts = (figure(number(each)) for each in (row.days, row.exceptions, row.days_in_breach))
        return [_name(row), Cell(row.pnl_kind), *counts, Cell(marks=(mark("escalate"),) * row.escalate)]

    rows, tested = (
        [row for row in day.all(each) if row.regime == regime] for each in (queries.FUND_VAR, queries.FUND_TESTS)
    )
    headings = (
        "Fund",
        "Against",
        ">VaR",
        ">Net assets",
        ">VaR of those",
        ">The reference's",
        ">Tracking error",
        ">Limit used",
        "",
    )
    units = f"{rows[0].method} {level(rows[0].confidence)}, {rows[0].horizon_days} days" if rows else ""
    yield table("VaR", units, headings, rows, limit)
    yield table(
        "Backtest", "one day, 99%", ("Fund", "P&L", ">Days", ">Exceptions", ">Days in breach", ""), tested, tests
    )


def _irrbb(day: Day) -> Iterator[Exhibit]:
    def worst(row: Row) -> list[Cell]:
        figures = amount(row.loss), amount(row.tier_1), figure(percent(row.share, 1))
        return [
            _name(row),
            Cell(words(row.scenario or MISSING)),
            *figures,
            Cell(marks=(mark("breach"),) * bool(row.outlier)),
        ]

    headings = ("Portfolio", "Shock", ">Loss", ">Tier 1", ">Share", "")
    yield table(
        "Worst loss of economic value", "gains offset no other currency's loss", headings, day.all(queries.IRRBB), worst
    )
    by_line = grouped(day.all(queries.IRRBB_BY_CURRENCY), lambda row: (row.portfolio, row.shocked_currency))

    def changes(first: Row) -> list[Cell]:
        by_shock = {row.scenario: row.change for row in by_line[first.portfolio, first.shocked_currency]}
        return [
            _name(first),
            Cell(first.shocked_currency),
            *(amount(by_shock[name], signed=True) for name in BASEL_SHOCKS),
        ]

    names = ("Portfolio", "Curves in", *(f">{words(name).capitalize()}" for name in BASEL_SHOCKS))
    yield table("Change in value by currency", "", names, [rows[0] for rows in by_line.values()], changes)
