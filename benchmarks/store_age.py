"""A night and a query after 250 nightly commits, and after 2,500.

Running 2,500 nights would take hours, so they are backfilled once, on US par yields, and their rows are then committed
to a second store a night at a time, with compaction after each. Both stores start with five years of curves.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks._processes import ratecore
from benchmarks.harness import Measure, data
from ratecore.store.compaction import compact
from ratecore.store.manifest import Manifest, write_manifest
from ratecore.store.store import Store
from ratecore.store.transaction import transaction
from ratecore.workspace import Workspace

HISTORY, YOUNG, OLD, TIMED = 1300, 250, 2500, 3
QUERY = "SELECT portfolio, count(*) FILTER (exception) FROM backtest_days WHERE official GROUP BY portfolio"
_OTHER_TRANSACTIONS = 1000


class _WithoutCatalog(Store):
    """No one reads the catalog between the replayed commits, so it is left to the next command."""

    def publish(self, manifest: Manifest) -> None:
        write_manifest(self.folder, manifest)


def _rows_by_night(workspace: Workspace, nights: np.ndarray) -> dict[str, tuple[pa.Table, np.ndarray]]:
    """Each table's rows in the order of the night that would have written them, and where each night's rows end."""
    tables = {}
    with workspace.store.snapshot() as snapshot:
        for table in workspace.store.manifest().files:
            own = "t.date" if table == "rate_quotes" else "NULL"
            rows = snapshot.arrow(
                f"""SELECT t.*, coalesce(r.date, {own}, DATE '1900-01-01') AS night
                    FROM parquet."{table}" t LEFT JOIN parquet.results r USING (_version) ORDER BY night"""
            )
            tables[table] = rows.drop_columns("night"), np.searchsorted(rows["night"].to_numpy(), nights, side="right")
    return tables


def _replay(tables: dict[str, tuple[pa.Table, np.ndarray]], aged: Workspace) -> Iterator[int]:
    """Real nights are a day apart, so the files that one night's compaction replaces are deleted by the next."""
    store = _WithoutCatalog(aged.store.folder, aged.store.catalog_path)
    store.publish(Manifest(last_transaction=_OTHER_TRANSACTIONS))
    with patch("ratecore.store.compaction.KEEP_REPLACED_SECONDS", 0), patch("os.fsync", lambda _: None):
        for night in range(OLD + 1):
            with transaction(store, "night") as writing:
                for table, (rows, ends) in tables.items():
                    part = rows[ends[night - 1] if night else 0 : ends[night]]
                    writing.add_versions(table, part.drop_columns("_version"), part["_version"].to_numpy())
            compact(store)
            yield night


def _costs(root: Path, coming: pd.DataFrame) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(root, Path(folder, "copy"), copy_function=os.link)
        nights = []
        for day in range(TIMED + 1):
            coming[day : day + 1].to_csv(copy / "inbox" / "night.csv", index=False)
            os.utime(copy / "inbox" / "night.csv", (0, 0))
            nights.append(ratecore(copy, "run").seconds)
        return min(nights[1:]), min(ratecore(copy, "sql", QUERY).seconds for _ in range(3))


def run() -> list[Measure]:
    yields = pd.read_csv(data() / "us" / "yield-curve-rates-1990-2023.csv")
    yields = yields.assign(Date=pd.to_datetime(yields["Date"], format="%m/%d/%y")).sort_values("Date")
    nights = yields["Date"].to_numpy("datetime64[D]")[HISTORY - 1 : HISTORY + OLD]
    with tempfile.TemporaryDirectory() as folder:
        backfilled, aged = (Workspace.create(Path(folder, name)) for name in ("backfilled", "aged"))
        yields[: HISTORY + OLD].to_csv(backfilled.inbox / "yields.csv", index=False)
        book = {"as_of": nights[1], "portfolio": "desk", "type": "constant_maturity_bond", "curve": "usd.par"}
        terms = {"id": ["2Y", "10Y"], "maturity": ["2Y", "10Y"], "notional": 1e6, "coupon_pct": 3}
        pd.DataFrame(book | terms).to_csv(backfilled.inbox / "book.csv", index=False)
        ratecore(backfilled.root, "run")

        young = Path(folder, "young")
        for night in _replay(_rows_by_night(backfilled, nights), aged):
            if night == YOUNG:
                shutil.copytree(aged.root, young, copy_function=os.link)
        costs = {age: _costs(root, yields[HISTORY + age :]) for age, root in ((YOUNG, young), (OLD, aged.root))}
    return [
        Measure(f"a night after {YOUNG} commits", costs[YOUNG][0], "s"),
        Measure(f"  after {OLD:,}, against that", costs[OLD][0] / costs[YOUNG][0], "x", at_most=2),
        Measure(f"a query of all exceptions after {YOUNG} commits", costs[YOUNG][1], "s"),
        Measure(f"  after {OLD:,}, against that", costs[OLD][1] / costs[YOUNG][1], "x", at_most=2),
    ]
