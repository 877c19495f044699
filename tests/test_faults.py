"""A night's run under hard kills, a full disk and a rival: readers see whole commits, and the next run makes good."""

import os
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests import faults
from tests.desk import Desk

SETTINGS = """
risk = { methods = ["fhs"], confidences = [0.95], horizons = [1], official_confidence = 0.95, min_days = 20 }
term_premium.enabled = false
deadlines.enabled = false
"""
BOOK = "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity\n" + "".join(
    f"2024-08-12,desk/{tenor},{tenor},constant_maturity_bond,usd.par,1000000,3,{tenor}\n" for tenor in ("2Y", "10Y")
)
KILLS = {"ingest": 15, "run": 23, "compaction": 12}
# What each stage commits together.
STAGES = (
    ("SELECT date, tenor_years, rate FROM rate_quotes", "SELECT id, status FROM files"),
    ("FROM curves", "FROM zero_rates", "FROM zero_moves"),
    ("FROM valuations", "FROM risk", "FROM daily_pnl", "FROM backtest_days"),
)


def seen_by_a_client(root):
    with duckdb.connect(root / "history.duckdb", read_only=True, config={"threads": 1}) as connection:
        return [[connection.sql(f"{query} ORDER BY ALL").fetchall() for query in stage] for stage in STAGES]


@dataclass(frozen=True)
class Night:
    desk: Desk
    saved: Path
    before: list
    after: list
    phases: list

    def reset(self):
        shutil.rmtree(self.desk.root)
        return shutil.copytree(self.saved, self.desk.root)

    def assert_whole(self):
        seen = seen_by_a_client(self.desk.root)
        assert seen in [self.after[:done] + self.before[done:] for done in range(len(STAGES) + 1)]

    def assert_finished(self):
        root, store = self.desk.root, self.desk.workspace.store
        assert seen_by_a_client(root) == self.after
        assert {
            str(path.relative_to(store.folder)) for path in store.folder.rglob("*.parquet")
        } == store.manifest().names
        assert not list((root / "inbox").iterdir()) and not store.open_transactions()
        assert (root / "reports" / "2024-08-28" / "index.html").exists()


@pytest.fixture(scope="module")
def night(make_desk):
    """Simulated par yields. The night brings a new day and a restatement, and makes compaction due."""
    days = pd.bdate_range("2024-07-08", "2024-08-28", name="date")
    moves = np.random.default_rng(3).normal(0, 0.04, (len(days), 4))
    yields = pd.DataFrame(4 + moves.cumsum(axis=0), days, ["1Y", "2Y", "5Y", "10Y"]).round(3)

    def as_file(part):
        return (
            part.rename_axis(columns="tenor")
            .stack()
            .rename("par_pct")
            .reset_index()
            .assign(curve="usd.par")
            .to_csv(index=False)
        )

    desk = make_desk()
    desk.configure(SETTINGS)
    desk.ingest(desk.write("book.csv", BOOK))
    for number, part in enumerate([yields[:-5], *(yields[day : day + 1] for day in range(-5, -1))]):
        desk.ingest(desk.write(f"{number}.csv", as_file(part)))
        desk.run()
    for name, part in (("new.csv", yields[-1:]), ("restated.csv", yields[-2:-1] + 0.02)):
        (desk.root / "inbox" / name).write_text(as_file(part))
        os.utime(desk.root / "inbox" / name, (1e9, 1e9))
    saved, before = shutil.copytree(desk.root, desk.root.parent / "saved"), seen_by_a_client(desk.root)
    trace = desk.root.parent / "trace"
    assert faults.finish(faults.start(desk.root, trace=trace)) == 0
    after = seen_by_a_client(desk.root)
    assert all(old != new for stages in zip(before, after, strict=True) for old, new in zip(*stages, strict=True))
    return Night(desk, saved, before, after, trace.read_text().split())


@pytest.mark.parametrize(
    ("phase", "number"),
    [
        pytest.param(phase, number, marks=[pytest.mark.long] if number else [])
        for phase, kills in KILLS.items()
        for number in range(kills)
    ],
)
def test_hard_kills(night, phase, number):
    points = np.flatnonzero(np.array(night.phases) == phase)
    point = np.random.default_rng(50).choice(points, KILLS[phase], replace=False)[number]
    assert faults.finish(faults.start(night.reset(), kill_at=point)) == -signal.SIGKILL, point
    night.assert_whole()
    night.desk.run()
    night.assert_finished()


@pytest.mark.parametrize(
    "largest_file", [3_000, *(pytest.param(size, marks=pytest.mark.long) for size in (100, 10_000, 200_000))]
)
def test_failed_writes(night, largest_file):
    assert faults.finish(faults.start(night.reset(), largest_file=largest_file)) == 1
    night.assert_whole()
    night.desk.run()
    night.assert_finished()


def test_two_runs_at_once_compute_each_result_once(night):
    root = night.reset()
    assert [faults.finish(process) for process in (faults.start(root), faults.start(root))] == [0, 0]
    night.assert_finished()
    twice = (
        "SELECT step, subject, date FROM versions.results GROUP BY step, subject, date, fingerprint HAVING count(*) > 1"
    )
    assert night.desk.rows(twice) == []
