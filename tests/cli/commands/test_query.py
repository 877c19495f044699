"""`ratecore sql` and `ratecore status`."""

import csv
import datetime as dt
import io
import json
import subprocess
import sys

import pytest

from ratecore.nightly.freshness import freshness
from tests import quiet_market as market

FIXING = "date,series,rate_pct\n2024-01-02,usd.sofr,{}\n"


@pytest.fixture(scope="module")
def filled(make_desk):
    desk = make_desk()
    desk.ingest(desk.write("a.csv", FIXING.format(5.25)))
    return desk


@pytest.mark.parametrize(
    "statement",
    [
        "COPY (SELECT 1) TO '{parquet}' (USE_TMP_FILE false)",
        "COPY (PIVOT fixings ON series USING sum(value)) TO '{parquet}'",
        "SELECT 1; COPY (SELECT 1) TO '{archived}'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{parquet}'",
        "ATTACH '{root}/history.duckdb'",
        "EXPORT DATABASE '{root}/store'",
        "DELETE FROM fixings",
        "DROP VIEW fixings",
        "SET enable_external_access = true",
        "FROM read_text('{root}/ratecore.toml')",
        "",
    ],
)
def test_sql_changes_nothing(filled, statement):
    before = {path: path.read_bytes() for path in filled.root.rglob("*") if path.is_file()}
    parquet, archived = next(filled.root.glob("store/fixings/*")), next(filled.root.rglob("a.csv"))
    reply = filled.cli("sql", statement.format(parquet=parquet, archived=archived, root=filled.root))
    assert reply.exit_code == 1 and reply.stderr.startswith("Error:")
    assert {path: path.read_bytes() for path in filled.root.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    ("query", "shows"),
    [
        ("-- a note\nPIVOT fixings ON series USING sum(value) GROUP BY date;", "0.0525"),
        ('select value from "FIXINGS"', "0.0525"),
        ("SHOW TABLES", "zero_rates"),
        ("DESCRIBE risk", "horizon_days"),
        ("SELECT comment FROM duckdb_views WHERE view_name = 'fixings'", "Key: date, series"),
        ("SELECT now() > TIMESTAMPTZ '2020-01-01', now()", "true"),
    ],
)
def test_ordinary_queries_work(filled, query, shows):
    reply = filled.cli("sql", query)
    assert reply.exit_code == 0 and shows in reply.stdout, reply.stderr


def test_formats_keep_text_as_text(filled):
    query = "SELECT date, -value AS v, NULL AS n, '=1+1' AS f, 'a\"b' || chr(10) || chr(27) AS t FROM fixings"
    assert json.loads(filled.cli("sql", query, "--format", "json").stdout) == [
        {"date": "2024-01-02", "v": -0.0525, "n": None, "f": "=1+1", "t": 'a"b\n\x1b'}
    ]
    rows = list(csv.reader(io.StringIO(filled.cli("sql", query, "--format", "csv").stdout)))
    assert rows[1] == ["2024-01-02", "-0.0525", "", "'=1+1", 'a"b\n\x1b']
    assert filled.cli("sql", query).stdout.splitlines()[2].endswith('a"b\\n\\x1b')


def test_known_at_honours_the_zone(desk):
    desk.ingest(desk.write("a.csv", FIXING.format(5.25)))
    then = dt.datetime.now(dt.timezone(dt.timedelta(hours=-5)))
    desk.ingest(desk.write("b.csv", FIXING.format(5.5)))

    def value(time):
        return desk.cli("sql", "SELECT value FROM fixings", "--format", "csv", "--known-at", time).stdout.split()[1:]

    assert (value(then.isoformat()), value("2100-01-01"), value("2020-01-01")) == (["0.0525"], ["0.055"], [])
    assert desk.cli("sql", "SELECT 1", "--known-at", "yesterday").exit_code == 2


def test_wrong_usage_exits_with_two(filled, tmp_path):
    assert filled.cli("run", "--from", "2024-02-01", "--to", "2024-01-01").exit_code == 2
    assert filled.cli("run", "--from", "01/02/2024").exit_code == 2
    assert "nearest is usd.sofr" in filled.cli("ingest", filled.write("x.csv", "x"), "--as", "usd.sorf").stderr
    reply = filled.cli("sql", "SELECT 1", "--workspace", tmp_path)
    assert reply.exit_code == 2 and "ratecore init" in reply.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "SELECT count(*) FROM fixings"]])
def test_quick_commands_import_nothing_heavy(filled, arguments):
    script = (
        "import sys, ratecore.cli.main as m; assert m.invoke(sys.argv[1:]) == 0; print(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, "--workspace", filled.root, *arguments]
    imported = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "typer" in imported
    assert not imported & {"pandas", "scipy", "arch", "airflow", "pyarrow", "plotly", "numba"}


def test_a_table_writes_amounts_alike_and_keeps_the_digits_of_rates(desk):
    query = "FROM (VALUES (7863.548::DOUBLE, 0.0412345::DOUBLE), (11048.35, 20000)) t(var, mixed)"
    rows = [line.split() for line in desk.cli("sql", query).stdout.splitlines()[2:]]
    assert rows == [["7,863.55", "0.0412345"], ["11,048.35", "20,000.00"]]


DAYS = market.trading_days(40, "2025-07-07")  # a Monday; the Friday before is a holiday
BEFORE_DEADLINE = dt.datetime(2025, 7, 7, 20, tzinfo=dt.UTC)
AFTER_DEADLINE = dt.datetime(2025, 7, 8, 6, tzinfo=dt.UTC)


def states(desk, now):
    workspace = desk.workspace
    with workspace.store.snapshot() as store:
        return {line.subject: (line.state, line.days_behind) for line in freshness(store, workspace.settings, now)}


def test_a_night_from_missing_prices_to_fresh(desk):
    desk.configure(market.LIGHT)
    book = market.positions(DAYS[35], ["bank/a", "shut"]) + f"{DAYS[37]},shut,,,,,,\n"
    desk.ingest(desk.write("rates.csv", market.rates(DAYS[:-1])), desk.write("book.csv", book))
    desk.compute("curves", "models", "risk")
    fresh, late = dict.fromkeys(["usd.par", "bank", "bank/a"], ("ok", 0)), {"bank": ("late", 1), "bank/a": ("late", 1)}
    assert states(desk, BEFORE_DEADLINE) == fresh
    assert states(desk, AFTER_DEADLINE) == {"usd.par": ("missing_prices", 1), **late}
    desk.ingest(desk.write("rates.csv", market.rates(DAYS[-1:])))
    assert states(desk, AFTER_DEADLINE) == {"usd.par": ("not_computed", 1), **late}
    desk.compute("curves", "models", "risk")
    assert states(desk, AFTER_DEADLINE) == fresh

    reply = desk.cli("status", "--format", "json")
    curve = json.loads(reply.stdout)[0]
    assert (reply.exit_code, curve["kind"], curve["state"], curve["latest"]) == (
        1,
        "curve",
        "missing_prices",
        "2025-07-07",
    )
    desk.configure(market.LIGHT + market.NO_DEADLINES)
    assert desk.cli("status").exit_code == 0


def test_a_portfolio_with_no_var_is_not_ok(desk):
    desk.configure(market.LIGHT)
    desk.ingest(
        desk.write("rates.csv", market.rates(DAYS[-2:])), desk.write("b.csv", market.positions(DAYS[0], ["bank"]))
    )
    assert states(desk, AFTER_DEADLINE)["bank"] == ("not_computed", None)
    desk.compute("curves", "models", "risk")
    assert states(desk, AFTER_DEADLINE)["bank"] == ("too_little_history", 0)


def test_an_empty_workspace_gives_valid_json(desk):
    reply = desk.cli("status", "--format", "json")
    assert (reply.exit_code, json.loads(reply.stdout)) == (0, [])
