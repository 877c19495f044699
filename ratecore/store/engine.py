"""Empty in-memory DuckDB databases. Starting an engine costs more than most queries, so a process shares one."""

import itertools
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from secrets import token_hex

import duckdb

from ratecore.store.layers import DUCKDB_OPTIONS

_numbers = itertools.count()


def _start() -> duckdb.DuckDBPyConnection:
    # DuckDB makes this folder only if a query outgrows memory; by default it would use the current one.
    spill = Path(tempfile.gettempdir(), f"ratecore-{token_hex(8)}")
    engine = duckdb.connect(config={**DUCKDB_OPTIONS, "temp_directory": str(spill)})
    engine.execute("SET enable_progress_bar = false")
    return engine


@cache
def shared_engine(process: int) -> duckdb.DuckDBPyConnection:
    """A forked child has none of its parent's threads, and so needs an engine of its own."""
    return _start()


def new_database(own_engine: bool) -> tuple[duckdb.DuckDBPyConnection, Callable[[], None]]:
    """A connection to a new database, and the function that frees it. Only an own engine may be reconfigured."""
    if own_engine:
        connection = _start()
        return connection, connection.close
    process, name = os.getpid(), f"snapshot_{next(_numbers)}"
    connection = shared_engine(process).cursor()
    connection.execute(f"ATTACH ':memory:' AS {name}; USE {name}; SET enable_progress_bar = false")

    def free() -> None:
        if os.getpid() == process:
            connection.execute(f"USE memory; DETACH {name}")
            connection.close()

    return connection, free
