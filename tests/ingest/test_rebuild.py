"""The settings, the archive and the journal are enough to make a workspace again."""

import shutil

import pytest

from tests import quiet_market as market
from tests.desk import Desk
from tests.results import assert_same, current_views

DAYS = market.trading_days(6, "2025-03-14")


@pytest.fixture
def used(desk):
    """With a correction, options, an exclusion, a withdrawal, a refusal and an acknowledgement."""
    desk.configure(market.LIGHT + market.NO_DEADLINES)
    desk.ingest(desk.write("rates.csv", market.rates(DAYS)))
    for notional in ("1000000", "7000000", "3000000", "5000000"):
        desk.ingest(desk.write("book.csv", market.positions(DAYS[0], ["a"]).replace("1000000", notional)))
    desk.ingest(
        desk.write("euro.csv", "date;1Y;2Y;5Y\n04/03/2025;3,100;3,200;3,300\n"),
        subject="eur.aaa",
        date_order="dmy",
        decimal="comma",
    )
    desk.ingest(desk.write("slip.csv", market.rates(DAYS[4:], shocks={DAYS[4]: 20})))
    desk.ingest(desk.write("notes.csv", "hello,world\n1,2\n"), refused=True)
    ((alert,),) = desk.rows("SELECT id FROM alerts WHERE kind = 'file_refused'")
    for command in (
        ["exclude", "usd.par", "--date", DAYS[2], "--reason", "a bad close"],
        ["withdraw", "slip.csv", "--reason", "a test file"],
        ["alerts", "ack", alert, "--note", "not ours"],
    ):
        assert desk.cli(*command).exit_code == 0
    desk.run()
    return desk


def rebuilt(desk, exit_code=0):
    reply = desk.cli("rebuild", folder := desk.root.parent / "again")
    assert reply.exit_code == exit_code, reply.output
    return Desk(folder), reply


def test_it_gives_the_same_views_with_the_store_gone(used):
    expected = current_views(used)
    records = [
        "SELECT id, name, status FROM files ORDER BY ALL",
        "FROM quote_decisions",
        "FROM withdrawals",
        "SELECT id, state, acknowledged_by, note FROM alerts WHERE state IN ('open', 'acknowledged') ORDER BY id",
    ]
    before = [used.rows(sql) for sql in records]
    shutil.rmtree(used.workspace.store.folder)
    again, _ = rebuilt(used)
    assert_same(current_views(again), expected)
    assert [again.rows(sql) for sql in records] == before and all(before)
    assert again.rows("SELECT notional FROM positions") == [(5e6,)]


def test_a_lost_archive_file_is_named_and_the_rest_is_rebuilt(used):
    next((used.root / "archive").rglob("euro.csv")).unlink()
    again, reply = rebuilt(used, 1)
    assert "euro.csv is left out" in reply.stderr
    assert again.rows("SELECT DISTINCT curve FROM curves") == [("usd.par",)]


def test_a_folder_in_use_is_refused(desk):
    reply = desk.cli("rebuild", desk.root)
    assert reply.exit_code == 2 and "not empty" in reply.stderr


def test_ingesting_an_archive_points_to_rebuild(used, make_desk):
    assert "ratecore rebuild" in make_desk().cli("ingest", used.root / "archive").output
