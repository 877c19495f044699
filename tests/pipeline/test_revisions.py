"""Computing a result again writes only the tables in which it changed. The market is simulated."""

import shutil

import pytest

from ratecore.nightly.repair import repair
from ratecore.store.transaction import utc_now
from tests import quiet_market as market
from tests.desk import Desk
from tests.results import assert_same, current_views, results

DAYS = market.trading_days(45)
LIGHT = "[risk]\nmethods = ['fhs']\nconfidences = [0.95]\nofficial_confidence = 0.95\nwindow_days = 30\n"
LIMIT = LIGHT + "[risk.limits.fund]\nvar = 1e9\n"
SHIFT = LIMIT + "[risk.stress.shifts.up]\nrates_bp = { '2Y' = 25 }\n"
STAGES = ("curves", "models", "risk")


def computed(desk, settings):
    desk.configure(settings)
    book = market.positions(DAYS[25], ["desk/a", "fund"])
    desk.ingest(desk.write("rates.csv", market.rates(DAYS)), desk.write("book.csv", book))
    desk.compute(*STAGES)
    return desk


@pytest.fixture(scope="module")
def first(make_desk):
    return computed(make_desk(), LIGHT)


@pytest.fixture(scope="module")
def fresh(make_desk):
    return current_views(computed(make_desk(), SHIFT))


@pytest.fixture
def desk(first, tmp_path):
    return Desk(shutil.copytree(first.root, tmp_path / "workspace"))


def tables_written(desk, settings):
    before = desk.workspace.store.manifest().files
    desk.configure(settings)
    desk.compute(*STAGES)
    after = desk.workspace.store.manifest().files
    return {table for table in after if after[table] != before.get(table)} - {"results", "runs", "_retired", "_alerts"}


def test_a_setting_writes_only_the_tables_that_it_changes(desk, first, fresh):
    then = utc_now()
    assert tables_written(desk, LIMIT) == {"limit_checks"}
    assert tables_written(desk, SHIFT) == {"stress_results"}
    assert_same(current_views(desk), fresh)
    assert_same(results(desk, DAYS[0], DAYS[-1], known_at=then), results(first, DAYS[0], DAYS[-1]))
    assert desk.rows("SELECT count(*), count(known_until) FROM versions.valuations") == [(2 * 20, 0)]
    assert tables_written(desk, LIGHT) == {"stress_results"}
    assert_same(current_views(desk), current_views(first))


def test_curves_that_come_out_the_same_make_nothing_else_due(desk, first):
    for outlier in (26, 27):
        desk.configure(f"{LIGHT}[curves]\noutlier_bp = {outlier}\n")
        assert desk.compute("curves").computed == len(DAYS)
        assert desk.compute("models", "risk").computed == 0
    assert_same(current_views(desk), current_views(first))


def test_a_withdrawn_result_takes_the_rows_that_it_had_inherited(desk):
    tables_written(desk, LIMIT)
    assert desk.cli("withdraw", "book.csv", "--reason", "a mistake").exit_code == 0
    desk.compute(*STAGES)
    assert desk.rows("SELECT count(*) FROM valuations UNION ALL SELECT count(*) FROM risk") == [(0,), (0,)]


@pytest.mark.parametrize(("table", "place"), [("valuations", 0), ("limit_checks", 0), ("results", 4), ("results", -2)])
def test_repair_neither_loses_nor_doubles_inherited_rows(desk, fresh, table, place):
    tables_written(desk, LIMIT)
    tables_written(desk, SHIFT)
    store = desk.workspace.store
    (store.folder / store.manifest().files[table][place].name).unlink()
    repair(desk.workspace)
    desk.compute(*STAGES)
    assert_same(current_views(desk), fresh)
