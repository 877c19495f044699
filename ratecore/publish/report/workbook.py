"""The day's tables as an Excel workbook, a sheet a view. Text is never written as a formula."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter

from ratecore.publish.report import queries
from ratecore.publish.report.alerts import current_alerts
from ratecore.publish.report.day import Day, Row
from ratecore.publish.report.regulation import regulation_sheets
from ratecore.store.schema import schema

MOST_ROWS = 100_000
_SHEETS = {
    "portfolio_totals": queries.TOTALS,
    "risk": queries.RISK,
    "var_changes": queries.VAR_CHANGES,
    "limit_checks": queries.LIMITS,
    "daily_pnl": queries.PNL,
    "backtest_days": queries.TESTED_DAY,
    "backtest_250_days": queries.TESTED_DAYS,
    "backtests": queries.BACKTESTS,
    "reported_risk": queries.REPORTED,
    "position_pnl": queries.POSITION_PNL,
    "factor_pnl": queries.FACTOR_PNL,
    "valuations": queries.VALUATIONS,
    "position_contributions": queries.POSITION_PARTS,
    "subportfolio_contributions": queries.CHILD_PARTS,
    "key_rate_contributions": queries.FACTOR_PARTS,
    "key_rates": queries.KEY_RATES,
    "stress_results": queries.STRESS,
    "idi_hedges": queries.HEDGES,
    "zero_rates": queries.ZERO_RATES,
    "zero_moves": queries.ZERO_MOVES,
    "curve_fits": queries.FITS,
    "fit_errors": queries.FIT_ERRORS,
    "quote_flags": queries.QUOTE_FLAGS,
    "term_premia": queries.TERM_PREMIA,
    "gaussian_option_prices": queries.OPTION_PRICES,
    "short_rate_studies": queries.SHORT_RATE_STUDIES,
    "short_rate_forecasts": queries.SHORT_RATE_FORECASTS,
}
_ABOUT = {"backtest_250_days": "The last 250 days of backtest_days, as they were reported where there is a record."}
_OFFICIAL_ONLY = ("backtests", "backtest_days")
_CONVENTIONS = (
    "Rates are decimals a year. Money is in the portfolio's currency. VaR and ES are positive for a loss.",
    "An empty cell is a missing figure: its row's status says why. Provisional: on a price that is not a close.",
    "Each portfolio and curve is at its own latest date. Parents have rows too, so do not sum all portfolios.",
)


class _Excerpt(NamedTuple):
    rows: list[Row]
    out_of: int

    @property
    def note(self) -> str:
        is_cut = self.out_of > len(self.rows)
        return f" (The first {len(self.rows):,} of {self.out_of:,} rows; `ratecore sql` has all.)" if is_cut else ""


def _first(rows: list[Row]) -> _Excerpt:
    return _Excerpt(rows[:MOST_ROWS], len(rows))


def _sheet_rows(day: Day, name: str, query: queries.Query) -> _Excerpt:
    if name in _OFFICIAL_ONLY:
        return _first([row for row in day.all(query) if row.official])
    return _Excerpt(*day.first(query, MOST_ROWS))


def write_workbook(path: Path, day: Day, title: str) -> None:
    sheets: dict[str, Callable[[], _Excerpt]] = {
        "alerts": lambda: _first(current_alerts(day)),
        **{name: partial(_sheet_rows, day, name, query) for name, query in (_SHEETS | regulation_sheets(day)).items()},
    }
    tables = {name: day.section(name, rows, lambda *_: _first([])) for name, rows in sheets.items()}
    missing = {name: f"This sheet is missing: {day.failures[name]}." for name in sheets if name in day.failures}
    tables = {name: excerpt for name, excerpt in tables.items() if excerpt.rows}
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        writer = _Writer(book, title)
        writer.about(tables, missing)
        for name, excerpt in tables.items():
            writer.table(name, excerpt.rows, excerpt.note)


class _Writer:
    def __init__(self, book: Any, title: str) -> None:
        self._book, self._title = book, title
        self._big = book.add_format({"bold": True, "font_size": 14})
        self._heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF1F5"})
        self._quoted = book.add_format({"quote_prefix": True})
        self._large = book.add_format({"num_format": "#,##0.00"})
        self._date = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        self._time = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})

    def about(self, tables: dict[str, _Excerpt], missing: dict[str, str]) -> None:
        sheet = self._sheet("About")
        sheet.set_column(0, 0, 28)
        lines: list[Sequence[str]] = [(text,) for text in (*_CONVENTIONS, "")]
        lines += missing.items()
        for name, excerpt in tables.items():
            official = " Only the official method and confidence are here." if name in _OFFICIAL_ONLY else ""
            lines.append((name, (_ABOUT.get(name) or schema().public[name].description) + official + excerpt.note))
        for number, line in enumerate(lines, 2):
            for column, text in enumerate(line):
                self._text(sheet, number, column, text)

    def table(self, name: str, rows: list[Row], note: str) -> None:
        sheet, names = self._sheet(name, note), rows[0]._fields
        sheet.write_row(1, 0, names, self._heading)
        for column, heading in enumerate(names):
            longest = max(len(row[column]) if isinstance(row[column], str) else 13 for row in rows[:50])
            sheet.set_column(column, column, min(max(longest, len(heading) + 2), 70) + 2)
        for number, row in enumerate(rows, 2):
            for column, value in enumerate(row):
                if value is not None:
                    self._cell(sheet, number, column, value)
        sheet.freeze_panes(2, 0)
        sheet.autofilter(1, 0, len(rows) + 1, len(names) - 1)

    def _sheet(self, name: str, note: str = "") -> Any:
        sheet = self._book.add_worksheet(name)
        self._text(sheet, 0, 0, self._title + note, self._big)
        return sheet

    def _cell(self, sheet: Any, row: int, column: int, value: Any) -> None:
        if isinstance(value, str):
            self._text(sheet, row, column, value)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, dt.date):
            sheet.write_datetime(row, column, value, self._time if isinstance(value, dt.datetime) else self._date)
        elif math.isfinite(value):
            is_large = isinstance(value, float) and abs(value) >= 100
            sheet.write_number(row, column, value, self._large if is_large else None)

    def _text(self, sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy such a string into the file as markup.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            # The prefix keeps it text even after someone edits the cell.
            sheet.write_string(row, column, text, style or (self._quoted if text.startswith(tuple("=+-@")) else None))
