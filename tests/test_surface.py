"""The public surface, pinned in surface.txt. A line may be added to that file, and never changed or removed."""

import inspect
from pathlib import Path

import duckdb
import typer

import ratecore
from ratecore.cli.main import app
from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.settings.load import keys, sections
from ratecore.status import Status
from ratecore.steps.stages import STEPS
from ratecore.store.schema import schema

PINNED = Path(__file__).with_name("surface.txt")


def python_names():
    for name in ratecore.__all__:
        thing = getattr(ratecore, name)
        yield f"python {name}"
        for member in {*getattr(thing, "__dict__", ()), *getattr(thing, "__annotations__", ())}:
            if not member.startswith("_") or (name, member) == ("MarketData", "__init__"):
                method = getattr(thing, member, None)
                parameters = inspect.signature(method).parameters.values() if callable(method) else ()
                yield f"python {name}.{member}"
                for place, parameter in enumerate(parameters):
                    at = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place} "
                    yield f"python {name}.{member} {at}{parameter.replace(annotation=parameter.empty)}"


def commands(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"command {path} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def surface(desk):
    with duckdb.connect(desk.root / "history.duckdb", read_only=True) as catalog:
        columns = catalog.sql(
            "SELECT table_name, column_name, data_type FROM duckdb_columns WHERE schema_name = 'main'"
        )
        lines = {f"view {view} {column} {kind}" for view, column, kind in columns.fetchall()}
    lines |= {f"view {view.name} key {','.join(view.key)}" for view in schema().public.values()}
    lines |= {f"setting {heading} {name}" for heading, section in sections() for name in keys(section)}
    lines |= {f"curve {name}" for name in MARKETS} | {f"series {name}" for name in SERIES}
    lines |= {f"step {step.name}" for step in STEPS} | {f"status {status}" for status in Status}
    return lines | set(python_names()) | set(commands(typer.main.get_command(app), "ratecore"))


def test_the_public_surface_is_the_pinned_one(desk):
    # The DAG ids in the file are checked where Airflow loads the wheel's DAGs.
    pinned = {line for line in PINNED.read_text().splitlines() if not line.startswith("dag ")}
    actual = surface(desk)
    assert sorted(pinned - actual) == [], "these are gone, and users' programs may rely on them"
    assert sorted(actual - pinned) == [], "these are new: add them to surface.txt if they are meant to last"
