"""Taking back a file or a snapshot."""

import datetime as dt

import pytest

from tests import quiet_market as market

DAYS = market.trading_days(4, "2025-03-14")
HELD = "SELECT portfolio, as_of, notional FROM positions ORDER BY ALL"
RATES = "SELECT date, tenor_years, rate, file_id FROM rate_quotes ORDER BY ALL"


def withdraw(desk, *arguments):
    return desk.cli("withdraw", *arguments, "--reason", "a slip", "--by", "risk desk")


def test_what_a_file_had_replaced_holds_again_and_the_past_is_kept(desk):
    desk.ingest(desk.write("right.csv", market.rates(DAYS[:3])))
    before = desk.rows(RATES)
    desk.ingest(desk.write("wrong.csv", market.rates(DAYS[2:], shocks={DAYS[2]: 30})))
    ((wrong, then),) = desk.rows("SELECT id, (SELECT max(committed_at) FROM runs) FROM files WHERE name = 'wrong.csv'")
    mistaken = desk.rows(RATES)
    assert "12 rows out, and 6 from other files back in" in withdraw(desk, wrong).stdout
    assert desk.rows(RATES) == before and desk.rows(RATES, known_at=then) == mistaken
    assert desk.rows("SELECT file_id, withdrawn_by, reason FROM withdrawals") == [(wrong, "risk desk", "a slip")]
    assert desk.rows("SELECT status FROM files WHERE id = ?", wrong) == [("withdrawn",)]
    assert "withdrawn already" in withdraw(desk, wrong).stderr


def test_a_file_that_only_repeated_the_withdrawn_one_takes_its_place(desk):
    desk.ingest(desk.write("a.csv", market.rates(DAYS[:2])))
    desk.ingest(desk.write("b.csv", market.rates(DAYS[1:3])))
    withdraw(desk, "a.csv")
    assert desk.rows("SELECT DISTINCT date FROM rate_quotes ORDER BY 1") == [(DAYS[1],), (DAYS[2],)]


def test_a_file_given_as_the_wrong_curve_can_be_given_again_as_the_right_one(desk):
    path = desk.write("a.csv", f"date,1Y,2Y,5Y\n{DAYS[0]},3.1,3.2,3.3\n")
    desk.ingest(path, subject="usd.par")
    desk.compute("curves")
    withdraw(desk, "a.csv")
    desk.ingest(path, subject="eur.aaa")
    desk.compute("curves")
    assert desk.rows("SELECT curve FROM curves") == [("eur.aaa",)]


def test_a_withdrawn_file_can_be_ingested_again(desk):
    desk.ingest(path := desk.write("a.csv", market.rates(DAYS)))
    before = desk.rows(RATES)
    withdraw(desk, "a.csv")
    assert desk.rows(RATES) == []
    desk.ingest(path)
    assert desk.rows(RATES) == before


def test_one_snapshot_goes_and_the_rest_of_its_file_stays(desk):
    desk.ingest(desk.write("old.csv", market.positions(DAYS[0], ["b"])))
    desk.ingest(desk.write("new.csv", market.positions(DAYS[0], ["a", "b"])))
    assert withdraw(desk, "--portfolio", "b", "--as-of", DAYS[0]).exit_code == 0
    assert desk.rows(HELD) == [("a", DAYS[0], 1e6), ("b", DAYS[0], 1e6)]
    withdraw(desk, "old.csv")
    assert desk.rows(HELD) == [("a", DAYS[0], 1e6)]


def test_a_snapshot_of_the_future_goes_with_its_alert(desk):
    future = dt.date.today() + dt.timedelta(days=400)
    desk.ingest(desk.write("book.csv", market.positions(future, ["a"])))
    assert desk.rows("SELECT kind FROM alerts WHERE state = 'open'") == [("future_snapshot",)]
    withdraw(desk, "--portfolio", "a", "--as-of", future)
    assert desk.rows(HELD) == desk.rows("FROM alerts WHERE state = 'open'") == []


def test_a_refused_file_goes_with_its_alert(desk):
    desk.ingest(desk.write("notes.csv", "hello,world\n1,2\n"), refused=True)
    assert withdraw(desk, "notes.csv").exit_code == 0
    assert desk.rows("FROM alerts WHERE state = 'open'") == []


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["nothing.csv"], "there is no file"),
        (["a.csv"], "several files are called a.csv"),
        (["--portfolio", "a"], "both --portfolio and --as-of"),
        (["--portfolio", "a", "--as-of", "2025-01-02"], "has no snapshot"),
        ([], "name a file"),
    ],
)
def test_an_unclear_request_changes_nothing(desk, arguments, message):
    for day in DAYS[:2]:
        desk.ingest(desk.write("a.csv", market.rates([day])))
    reply = withdraw(desk, *arguments)
    assert reply.exit_code != 0 and message in reply.stderr
    assert desk.rows("FROM withdrawals") == []
