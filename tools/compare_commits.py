"""Runs two commits on the same inputs, and compares every view that both have.

    python tools/compare_commits.py 5acfbec HEAD [--case demo] [--keep DIR] [--tolerance 1e-6]

A commit given as `.` is the working tree. Both run in this Python's environment. It exits with 1 if anything differs.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("RATECORE_TEST_DATA") or ROOT.parent / "shared" / "data")
TOLERANCE = 1e-9  # of a number's size, or absolute below 1
IGNORED = {"runs": {"id", "code_version"}, "results": {"fingerprint"}, "files": {"origin"}}  # and all times
NOT_COMPARED = {"journal"}  # its ids are random, and its details hold paths and times
NO_DEADLINES = "[deadlines]\nenabled = false\n"  # their alerts depend on the hour

Ratecore = Callable[..., None]


def demo(ratecore: Ratecore, workspace: Path) -> None:
    ratecore("demo", workspace)


def treasury(ratecore: Ratecore, workspace: Path) -> None:
    ratecore("init")
    (workspace / "ratecore.toml").write_text(NO_DEADLINES)
    ratecore("ingest", DATA / "us/treasury_prices_2010_2016.zip", DATA / "us/DFF.csv", DATA / "books/us_desk.csv")
    ratecore("run")


_MIXED_SETTINGS = """
[risk.limits.usd]
var = 60_000
dv01 = 4_000
[risk.limits.nowhere]
var = 1
[risk.stress.shifts.twist]
rates_bp = { "2Y" = -20, "10Y" = 60 }
volatility_bp = 15
[risk.stress.shifts.par_only]
rates_bp = 50
volatility_bp = -5
curves = ["usd.par"]
"""
_MIXED_BOOK = """\
as_of,portfolio,id,type,curve,notional,coupon_pct,start,maturity,index,spread_bp,strike_pct,floor_pct,vol_bp,strike,right,fund
2014-11-03,usd/bonds,long,bond,usd.par,5e6,4,,2040-05-15,,,,,,,,
2014-11-03,usd/bonds,soon,zero,usd.par,2e6,,,2014-12-15,,,,,,,,
2014-11-03,usd/bonds,fed,constant_maturity_bond,usd.gsw,-3e6,3,,10Y,,,,,,,,
2014-11-03,usd/hedges,swap,swap,usd.par,-4e6,2.4,2013-12-10,2023-12-10,usd.effr,5,,,,,,
2014-11-03,usd/hedges,frn,floater,usd.par,3e6,,2014-03-01,2018-03-01,usd.effr,30,,,,,,
2014-11-03,usd/hedges,loan,deposit,usd.par,1e6,0.5,2014-11-20,2015-01-20,,,,,,,,
2014-11-03,usd/hedges,cap,cap,usd.par,2e7,,2014-06-05,2019-06-05,usd.effr,,1.5,,70,,,
2014-11-03,usd/hedges,collar,collar,usd.par,1e7,,2014-06-05,2017-06-05,usd.fedfunds,,2,0.3,60,,,
2014-12-10,usd/hedges,cap,cap,usd.par,2e7,,2014-06-05,2019-06-05,usd.effr,,1.5,,78,,,
2014-12-10,usd/hedges,floor,floor,usd.par,-1e7,,2014-12-05,2016-12-05,usd.effr,,0.4,,50,,,
2014-12-10,usd/hedges,early,swap,usd.par,1e6,1,2014-01-10,2016-01-10,usd.sofr,,,,,,,
2015-01-12,usd/hedges,,,,,,,,,,,,,,,
2014-11-03,brl,future,di_future,brl.di,200,,,2017-01-02,,,,,,,,
2014-11-03,brl,expiring,di_future,brl.di,-300,,,2015-01-02,,,,,,,,
2014-11-03,brl,swap,swap,brl.di,5e6,12,2014-07-01,2016-07-01,brl.cdi,,,,,,,
2014-11-03,brl,call,idi_option,brl.di,500,,,2015-07-01,brl.idi2009,,,,,184000,call,
2014-11-03,brl,put,idi_option,brl.di,-200,,,2015-01-02,brl.idi2009,,,,,173700,put,
2014-11-03,cop,bond,bond,cop.tes,1e9,7,,2022-05-04,,,,,,,,
2014-11-03,cop,cap,real_rate_cap,cop.tes,1e9,,2014-03-15,2017-03-15,,,2,,,,,2e7
2014-11-03,cop,collar,real_rate_collar,cop.tes,5e8,,2014-03-15,2016-03-15,cop.dtf_monthly,,3,0,,,,
2014-11-03,eur,unquoted,bond,eur.aaa,1e6,1,,2020-01-04,,,,,,,,
"""


def mixed(ratecore: Ratecore, workspace: Path) -> None:
    """Every type of the first release, on real markets, with stale curves, expiries and positions without a value."""
    ratecore("init")
    (workspace / "ratecore.toml").write_text(NO_DEADLINES + _MIXED_SETTINGS)
    (book := workspace / "book.csv").write_text(_MIXED_BOOK)
    header, *rows = gzip.decompress((DATA / "br/di1_settlements_2003_2024.csv.gz").read_bytes()).decode().splitlines()
    (futures := workspace / "di.csv").write_text("\n".join([header, *(row for row in rows if "2013" < row < "2016")]))
    names = ["us/yield-curve-rates-1990-2023.csv", "us/feds200628_month_ends.csv", "us/DFF.csv", "us/FEDFUNDS.csv"]
    names += ["br/bcdata.sgs.12.csv", "br/Premio_20141212.txt", "br/Indic_20141212.txt"]
    names += ["co/tes_zero_pesos_2003_2024.xlsx", "co/uvr_1993_2024.xlsx"]
    ratecore("ingest", book, futures, *(DATA / name for name in names))
    ratecore("ingest", DATA / "co/dtf_monthly_1990_2021.csv", "--as", "cop.dtf_monthly")
    ratecore("run", "--from", "2014-11-03", "--to", "2015-01-30")


CASES = {case.__name__: case for case in (demo, treasury, mixed)}


def history_of(commit: str, case: str, folder: Path) -> Path:
    """The catalog that a commit makes of a case. A commit's finished workspace in `folder` is used again."""
    if commit == ".":
        source, workspace = ROOT, Path(tempfile.mkdtemp(prefix="tree-", dir=folder), case)
    else:
        name = subprocess.check_output(["git", "-C", ROOT, "rev-parse", "--short", commit], text=True).strip()
        source, workspace = folder / name / "source", folder / name / case
        if not source.is_dir():
            source.mkdir(parents=True)
            tar = subprocess.check_output(["git", "-C", ROOT, "archive", name])
            subprocess.run(["tar", "-x", "-C", source], input=tar, check=True)

    def ratecore(*arguments: object) -> None:
        # From the source's folder, `-m` finds that commit's package before any installed one.
        command = [sys.executable, "-m", "ratecore", "--workspace", str(workspace), *map(str, arguments)]
        ended = subprocess.run(command, cwd=source, capture_output=True, text=True)
        if ended.returncode:
            sys.exit(f"{commit}, {case}: `ratecore {arguments[0]}` failed:\n{ended.stdout}{ended.stderr}")

    if not (finished := workspace.with_suffix(".finished")).exists():
        CASES[case](ratecore, workspace)
        finished.touch()
    return workspace / "history.duckdb"


def compare(old: Path, new: Path, tolerance: float) -> Iterator[tuple[bool, str]]:
    """Whether all is well, and a line to say so. A view or a column may be added, and never lost."""
    with duckdb.connect(old, read_only=True) as before, duckdb.connect(new, read_only=True) as after:
        had, has = _columns(before), _columns(after)
        if added := sorted(f"{view}.{name}" for view in has for name in has[view] if name not in had.get(view, ())):
            yield True, f"new columns: {', '.join(added)}"
        rows, largest = 0, 0.0
        for view, columns in had.items():
            if lost := [name for name, kind in columns.items() if has.get(view, {}).get(name) != kind]:
                yield False, f"{view} has lost or retyped {', '.join(lost)}"
                continue
            if view in NOT_COMPARED:
                continue
            kept = [name for name, kind in columns.items() if kind != "TIMESTAMP" and name not in IGNORED.get(view, ())]
            key = before.execute(
                "SELECT comment FROM duckdb_views WHERE view_name = ? AND schema_name = 'main'", [view]
            )
            order = [*key.fetchall()[0][0].rpartition("Key: ")[2].rstrip(".").split(", "), *kept]
            sql = f'SELECT {_quoted(kept)} FROM "{view}" ORDER BY {_quoted(order)}'
            was, now = (connection.sql(sql).to_arrow_table() for connection in (before, after))
            if was.num_rows != now.num_rows:
                yield False, f"{view} had {was.num_rows:,} rows and has {now.num_rows:,}"
                continue
            rows += was.num_rows
            for name in kept:
                gaps = _gaps(was[name], now[name])
                if (wrong := np.flatnonzero(gaps > tolerance)).size:
                    row, new_row = (table.slice(int(gaps.argmax()), 1).to_pylist()[0] for table in (was, now))
                    most = f"most from {row[name]!r} to {new_row[name]!r} in {row}"
                    yield False, f"{view}.{name} differs in {wrong.size:,} rows, {most}"
                largest = max(largest, gaps[np.isfinite(gaps)].max(initial=0.0))
        yield True, f"{len(had)} views and {rows:,} rows compared; the largest difference in a number is {largest:.2g}"


def _columns(connection: duckdb.DuckDBPyConnection) -> dict[str, dict[str, str]]:
    sql = """SELECT table_name, map(list(column_name ORDER BY column_index), list(data_type ORDER BY column_index))
             FROM duckdb_columns WHERE schema_name = 'main' GROUP BY 1 ORDER BY 1"""
    return dict(connection.sql(sql).fetchall())


def _quoted(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _gaps(was: pa.ChunkedArray, now: pa.ChunkedArray) -> np.ndarray:
    """For each row; infinite where anything but a number differs."""
    if pa.types.is_list(was.type):
        lists = zip(was.to_pylist(), now.to_pylist(), strict=True)
        return np.array([0.0 if a == b else _list_gap(a, b) for a, b in lists])
    if not pa.types.is_floating(was.type):
        same = pc.or_kleene(pc.equal(was, now), pc.and_(was.is_null(), now.is_null())).fill_null(False)
        return np.where(same.to_numpy(), 0.0, np.inf)
    a, b = was.to_numpy(), now.to_numpy()
    return np.where(np.isnan(a) != np.isnan(b), np.inf, np.nan_to_num(np.abs(a - b) / np.maximum(np.abs(a), 1)))


def _list_gap(was: list[float] | None, now: list[float] | None) -> float:
    if was is None or now is None or len(was) != len(now):
        return np.inf
    return float(_gaps(pa.chunked_array([was]), pa.chunked_array([now])).max())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("old")
    parser.add_argument("new")
    parser.add_argument("--case", action="append", choices=CASES, help="by default all")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the workspaces here, and use them again")
    parser.add_argument("--tolerance", type=float, default=TOLERANCE, help="of a number's size, or absolute below 1")
    options, equal = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as scratch:
        (folder := (options.keep or Path(scratch)).resolve()).mkdir(parents=True, exist_ok=True)
        for case in options.case or CASES:
            old, new = (history_of(commit, case, folder) for commit in (options.old, options.new))
            for sound, line in compare(old, new, options.tolerance):
                print(f"{case}: {line}", flush=True)
                equal &= sound
    print("Equal." if equal else "Different.")
    return 0 if equal else 1


if __name__ == "__main__":
    sys.exit(main())
