"""`ratecore inspect`: how a file would be read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ratecore.cli.common import (
    DateOption,
    DateOrderOption,
    DecimalOption,
    FormatOption,
    PortfolioOption,
    SubjectOption,
    WorkspaceOption,
    check_id,
    open_workspace,
)
from ratecore.cli.output import print_rows, say
from ratecore.errors import UsageError
from ratecore.text import count, printable

if TYPE_CHECKING:
    from ratecore.ingest.readers.records import Reading
    from ratecore.workspace import Workspace

_ROWS_IN_A_TABLE = 30


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file, a folder or an archive.")],
    subject: SubjectOption = None,
    date: DateOption = None,
    portfolio: PortfolioOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Show how each column and row of a file would be read. Stores nothing; csv and json give every row."""
    from ratecore.ingest.options import Options
    from ratecore.ingest.readers.read import read_path
    from ratecore.ingest.readers.records import Refusal

    opened, refused = open_workspace(workspace), False
    if not file.exists():
        raise UsageError(f"no such file or folder: {file}")
    subject = subject and check_id(subject, [*opened.settings.all_markets, *opened.settings.all_series])
    options, tell = Options(subject, date, date_order, decimal, portfolio=portfolio), print if form == "table" else say
    listed: list[dict[str, Any]] = []
    for item in read_path(file, options.hints(opened.settings)):
        if isinstance(item, Refusal):
            say(printable(f"{item.name} would be refused: {item.reason}"))
            refused = True
            continue
        held = ", ".join(f"{count(rows.num_rows, 'row')} of {name}" for name, rows in item.tables.items())
        for line in (f"{item.name}: {held}, read as {item.source}.", *item.notes):
            tell(printable(line))
        if form == "table":
            _print_reading(item, _rows(opened, item))
        else:
            listed += [{"file": item.name, **row} for row in _rows(opened, item)]
    if form != "table":
        _print(listed, form)
    raise typer.Exit(1 if refused else 0)


def _print_reading(reading: Reading, rows: list[dict[str, Any]]) -> None:
    if reading.columns:
        print()
        print_rows(("column", "is read as"), reading.columns.items())
    unvalued = [row for row in rows if row.get("problem")]
    sound = [{name: cell for name, cell in row.items() if name != "tags"} for row in rows if not row.get("problem")]
    for chosen in (sound, [{name: row.get(name) for name in ("row", "id", "problem")} for row in unvalued]):
        if chosen:
            print()
            _print(chosen[:_ROWS_IN_A_TABLE], "table")
        if len(chosen) > _ROWS_IN_A_TABLE:
            print(f"... and {count(len(chosen) - _ROWS_IN_A_TABLE, 'more row')}; --format csv gives all.")
    print(f"\n{count(len(unvalued), 'position')} could not be valued.\n" if unvalued else "")


def _print(rows: list[dict[str, Any]], form: str) -> None:
    """Without the columns that no row has."""
    names = [
        name
        for name in dict.fromkeys(name for row in rows for name in row)
        if any(row.get(name) is not None for row in rows)
    ]
    print_rows(names, ([row.get(name) for name in names] for row in rows), form)


def _rows(workspace: Workspace, reading: Reading) -> list[dict[str, Any]]:
    """In the units of the views. Positions have their securities' terms too, and any reason for having no value."""
    rows: list[dict[str, Any]] = []
    for name, table in reading.tables.items():
        own = [{"row": row.pop("file_row"), **row} for row in table.to_pylist()]
        rows += _completed(workspace, reading, own) if name == "positions" else own
    return rows


def _completed(workspace: Workspace, reading: Reading, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    import pyarrow as pa

    from ratecore.ingest.trial import trial_trades

    settings = workspace.settings
    with workspace.store.snapshot() as store:
        trades = trial_trades(settings, store, {reading.name: reading})[0]
    faults = settings.conventions().all_faults(trades)
    terms = {name: pa.array(column, from_pandas=True).to_pylist() for name, column in trades.columns.items()}
    place = {key: at for at, key in enumerate(zip(terms["as_of"], terms["portfolio"], terms["id"], strict=True))}
    for row in rows:
        if (at := place.get((row["as_of"], row["portfolio"], row["id"]))) is not None:
            row |= {name: column[at] if column[at] != "" else None for name, column in terms.items() if name in row}
            row["problem"] = faults.get(at)
    first = ("row", "as_of", "portfolio", "id", "type", "curve", "notional")
    return [{name: row[name] for name in first} | row for row in rows]
