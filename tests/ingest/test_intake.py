import datetime as dt
import gzip
import itertools
import os
import zipfile

import pytest

from ratecore.ingest.intake import take_inbox
from ratecore.store.transaction import utc_now

FIXINGS = "date,series,rate_pct\n2024-01-02,usd.sofr,5.31\n2024-01-03,usd.sofr,5.32\n"
VALUES = "SELECT round(value * 100, 8) FROM fixings ORDER BY date"
POSITIONS = "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity\n"


def fedinvest(buy, sell, close):
    return f"912828XX1,MARKET BASED NOTE,0.04,01/15/2027,,{buy:.6f},{sell:.6f},{close:.6f}\n"


def position(portfolio, name, curve="usd.treasury"):
    return f"2024-01-02,{portfolio},{name},bond,{curve},1000,4,2030-01-15\n"


def test_the_same_file_twice_changes_nothing(desk):
    path = desk.write("a.csv", FIXINGS)
    desk.ingest(path)
    manifest = desk.workspace.store.manifest()
    assert desk.ingest(path, desk.write("renamed.csv", FIXINGS)).repeats == ["a.csv", "renamed.csv"]
    assert desk.workspace.store.manifest() == manifest


def test_a_changed_value_is_a_new_version_and_the_old_one_stays_known(desk):
    first = desk.write("a.csv", FIXINGS)
    desk.ingest(first)
    then = utc_now()
    assert desk.ingest(desk.write("b.csv", FIXINGS.replace("5.32", "5.35"))).changed_rows == 1
    assert desk.rows(VALUES) == [(5.31,), (5.35,)]
    assert desk.rows(VALUES, known_at=then) == [(5.31,), (5.32,)]
    assert desk.rows("SELECT count(*), count(known_until) FROM versions.fixings") == [(3, 1)]

    desk.ingest(first)
    assert desk.rows(VALUES) == [(5.31,), (5.35,)]
    desk.ingest(first, again=True)
    assert desk.rows(VALUES) == [(5.31,), (5.32,)]
    assert desk.rows("SELECT count(*) FROM files") == [(2,)]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_close_beats_a_provisional_price_and_its_own_rounding_in_any_order(desk, order):
    rounded = "date,curve,id,coupon_pct,maturity,clean_price\n2024-06-26,usd.treasury,912828XX1,4,2027-01-15,98.53\n"
    files = [
        desk.write("evening/securityprice_2024-06-26.csv", fedinvest(98.6, 98.5, 0)),
        desk.write("morning/securityprice_2024-06-26.csv", fedinvest(98.6, 98.5, 98.53125)),
        desk.write("own.csv", rounded),
    ]
    desk.ingest(files[order[0]])
    desk.ingest(*(files[at] for at in order[1:]))
    assert desk.rows("SELECT clean_price, provisional FROM bond_quotes") == [(98.53125, False)]


def test_a_round_figure_in_a_precise_file_is_a_correction(desk):
    desk.ingest(desk.write("a.csv", FIXINGS.replace("5.31", "5.3012")))
    desk.ingest(desk.write("b.csv", FIXINGS.replace("5.31", "5.3").replace("5.32", "5.3234")))
    assert desk.rows(VALUES) == [(5.3,), (5.3234,)]


def test_a_second_source_that_agrees_makes_nothing_due(desk):
    desk.ingest(desk.write("SOFR.csv", "observation_date,SOFR\n2024-01-02,5.31\n2024-01-03,5.32\n"))
    assert desk.ingest(desk.write("own.csv", FIXINGS)).changed_rows == 0
    assert desk.compute("checks").computed == 0
    desk.ingest(desk.write("later/SOFR.csv", "observation_date,SOFR\n2024-01-02,5.11\n"))
    assert desk.rows(VALUES) == [(5.31,), (5.32,)]


def test_a_bad_file_is_refused_whole_and_the_others_go_in(desk):
    bad = desk.write("bad.csv", "date,series,rate_pct\n2024-02-01,usd.sofr,5.3\n2024-02-02,usd.sofr,five\n")
    reply = desk.cli("ingest", bad, desk.write("good.csv", FIXINGS))
    assert reply.exit_code == 1 and "bad.csv" in reply.stderr and "row 3" in reply.stderr
    assert desk.rows(VALUES) == [(5.31,), (5.32,)]
    assert (desk.root / "rejected" / "bad.csv").read_bytes() == bad.read_bytes()
    assert "five" in (desk.root / "rejected" / "bad.csv.reason.txt").read_text()

    desk.ingest(desk.write("bad.csv", bad.read_text().replace("five", "5.31")))
    assert desk.rows("SELECT kind, state FROM alerts") == [("file_refused", "cleared")]


def test_folders_and_archives_are_read_and_kept_byte_for_byte(desk):
    packed = desk.write("in/a.csv.gz", gzip.compress(FIXINGS.encode()))
    desk.write("in/.DS_Store", b"\0")
    with zipfile.ZipFile(desk.write("in/deep/b.zip", b""), "w") as archive:
        archive.writestr("b.csv", FIXINGS.replace("-01-", "-04-"))
    desk.ingest(packed.parent)
    assert len(desk.rows(VALUES)) == 4
    kept = {path.name: path.read_bytes() for path in (desk.root / "archive").rglob("*.*")}
    assert kept == {path.name: path.read_bytes() for path in (packed, packed.parent / "deep" / "b.zip")}


def test_conflicting_duplicates_are_kept_out_and_agreeing_ones_count_once(desk):
    desk.ingest(desk.write("a.csv", FIXINGS + "2024-01-02,usd.sofr,5.31\n2024-01-03,usd.sofr,5.39\n"))
    assert desk.rows(VALUES) == [(5.31,)]
    ((kind, message),) = desk.rows("SELECT kind, message FROM alerts")
    assert kind == "conflicting_duplicates" and "5.32 (row 3)" in message and "5.39 (row 5)" in message


def test_a_future_date_is_kept_out(desk):
    later = dt.date.today() + dt.timedelta(days=3)
    desk.ingest(desk.write("a.csv", f"{FIXINGS}{later},usd.sofr,5.33\n"))
    assert desk.rows(VALUES) == [(5.31,), (5.32,)]
    ((kind, message),) = desk.rows("SELECT kind, message FROM alerts")
    assert kind == "future_date" and f"{later} at 5.33 (row 4)" in message


def test_a_snapshot_dated_ahead_is_stored_with_an_alert(desk):
    later = dt.date.today() + dt.timedelta(days=3)
    ahead = position("b", "Y").replace("2024-01-02", str(later))
    desk.ingest(desk.write("a.csv", POSITIONS + position("a", "X") + ahead))
    assert desk.rows("SELECT count(*) FROM positions") == [(2,)]
    ((kind, subject, message),) = desk.rows("SELECT kind, subject, message FROM alerts")
    assert (kind, subject) == ("future_snapshot", "b") and f"{later} (row 3)" in message


def test_a_snapshot_replaces_its_portfolio_and_no_other(desk):
    desk.ingest(desk.write("a.csv", POSITIONS + position("a", "X") + position("a", "Y") + position("b", "Z")))
    desk.ingest(desk.write("b.csv", POSITIONS + position("a", "Y")))
    assert desk.rows("SELECT portfolio, id FROM positions ORDER BY 1") == [("a", "Y"), ("b", "Z")]


def test_the_inbox_is_taken_in_order_of_arrival_and_emptied(desk):
    inbox = desk.root / "inbox"
    (inbox / "usd.sofr").mkdir()
    files = {
        "z.csv": FIXINGS,
        "usd.sofr/a.csv": "date,rate_pct\n2024-01-03,5.36\n",
        "error.csv": "<html><body>Service unavailable</body></html>",
        "coming.csv.part": "date,ser",
    }
    for age, (name, text) in enumerate(files.items()):
        (inbox / name).write_text(text)
        os.utime(inbox / name, (1e9 + age, 1e9 + age))
    assert [refusal.name for refusal in take_inbox(desk.workspace).refusals] == ["error.csv"]
    assert desk.rows(VALUES) == [(5.31,), (5.36,)]
    assert [path.name for path in inbox.rglob("*") if path.is_file()] == ["coming.csv.part"]
    assert (desk.root / "rejected" / "error.csv").exists()
