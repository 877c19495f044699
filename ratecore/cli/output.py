"""Results to standard output as a table, CSV or JSON; messages to standard error. Users' text stays text."""

import csv
import datetime as dt
import decimal
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from ratecore.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Estimate = tuple[str, str, float | None, float | None]
"""A row of `ratecore fit`: model, name, value and standard error."""


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_rows(names: Sequence[str], rows: Iterable[Sequence[Any]], form: str = "table") -> None:
    plain = ([_plain(value) for value in row] for row in rows)
    {"table": _print_table, "csv": _print_csv, "json": _print_json}[form](names, plain)


def print_estimates(rows: Iterable[Estimate], form: str) -> None:
    print_rows(("model", "name", "value", "std_error"), rows, form)


def _plain(value: Any) -> Any:
    """A value that JSON can hold."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float | decimal.Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return value if value is None or isinstance(value, int | str) else str(value)


def _text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _print_json(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    keys = [name if name not in names[:at] else f"{name}_{at + 1}" for at, name in enumerate(names)]
    sys.stdout.write("[")
    for number, row in enumerate(rows):
        sys.stdout.write(("," if number else "") + "\n" + json.dumps(dict(zip(keys, row, strict=True))))
    sys.stdout.write("\n]\n")


def _print_csv(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> str:
        """A spreadsheet would run text that starts like a formula; the apostrophe keeps it text."""
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else _text(value)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(cell, names))
    writer.writerows([cell(value) for value in row] for row in rows)


def _is_amounts(column: Sequence[Any]) -> bool:
    """Large figures, and none so small that two decimals would hide it."""
    sizes = [abs(value) for value in column if isinstance(value, float) and value]
    return bool(sizes) and max(sizes) >= 1e3 and min(sizes) >= 1


def _figure(value: Any, is_amount: bool) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if (is_amount or abs(value) >= 1e4) and abs(value) < 1e16 else f"{value:.7g}"
    return printable(_text(value))


def _print_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    body = list(rows)
    columns = [[row[at] for row in body] for at in range(len(names))]
    numeric = [any(type(value) in (int, float) for value in column) for column in columns]
    amounts = [_is_amounts(column) for column in columns]
    lines = [[printable(name) for name in names], *(list(map(_figure, row, amounts)) for row in body)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * min(width, 80) if at == len(names) - 1 else "-" * width for at, width in enumerate(widths)])
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in cells).rstrip())
