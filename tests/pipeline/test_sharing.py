"""Work shared by dates, among processes and among commits, on a simulated market."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ratecore.airflow import work
from ratecore.nightly.backlog import work_off
from ratecore.pipeline import planner, workers
from ratecore.pipeline.executor import Progress
from ratecore.steps.risk.step import Risk
from ratecore.steps.stages import run_stage, slot_lock, subject_locks
from ratecore.store import transaction
from tests import quiet_market as market
from tests.results import assert_same, current_views

DAYS = market.trading_days(100)
SETTINGS = "[risk]\nmethods = ['fhs']\nconfidences = [0.95]\nofficial_confidence = 0.95\nwindow_days = 30\n"


def loaded(desk):
    desk.configure(SETTINGS)
    book = market.positions(DAYS[20], ["desk/a", "desk/b", "fund"])
    desk.ingest(desk.write("rates.csv", market.rates(DAYS, shocks={DAYS[70]: 12})), desk.write("book.csv", book))
    return desk.compute("curves")


@pytest.fixture(scope="module")
def alone(make_desk):
    desk = make_desk()
    loaded(desk)
    desk.compute("risk")
    return current_views(desk)


@pytest.fixture
def computed_here(desk, monkeypatch):
    """The dates of the risk step that this process computes."""
    loaded(desk)
    dates, compute = [], Risk.compute
    monkeypatch.setattr(Risk, "dates_a_share", 7)
    monkeypatch.setattr(Risk, "compute", lambda step, share: dates.extend(share) or compute(step, share))
    return dates


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_worker_changes_no_result_even_if_it_dies(desk, alone, computed_here, monkeypatch, is_killed):
    others, compute = set(multiprocessing.active_children()), Risk.compute
    take, taken = workers._Round.take, threading.Event()

    def take_and_kill(dealt):
        share = take(dealt)
        if threading.current_thread() is not threading.main_thread():
            for child in set(multiprocessing.active_children()) - others if is_killed else ():
                child.kill()
            taken.set()
        return share

    monkeypatch.setattr(workers._Round, "take", take_and_kill)
    monkeypatch.setattr(Risk, "compute", lambda step, dates: taken.wait(120) and compute(step, dates))
    with workers.Workers(1) as pool:
        assert run_stage(desk.workspace, "risk", workers=pool).failures == ()
    assert (len(computed_here) == 2 * 80) is is_killed
    assert_same(current_views(desk), alone)
    assert set(multiprocessing.active_children()) == others


def test_a_backfill_that_is_cut_short_keeps_its_dates_with_the_newest(desk, alone, computed_here, monkeypatch):
    monkeypatch.setattr(transaction, "INSTALMENT_SECONDS", 0)
    compute = Risk.compute

    def interrupted(step, dates):
        if len(computed_here) > 20:
            raise KeyboardInterrupt
        return compute(step, dates)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Risk, "compute", interrupted)
        desk.compute("risk")
    kept = len(computed_here)
    assert desk.rows("SELECT count(DISTINCT date), max(date) FROM risk") == [(kept, DAYS[-1])]
    monkeypatch.setattr(transaction, "INSTALMENT_SECONDS", 60)
    desk.compute("risk")
    assert len(computed_here) == 2 * 80 and desk.cli("verify").exit_code == 0
    assert_same(current_views(desk), alone)


def test_a_wrong_number_of_processes_is_named(desk, monkeypatch):
    monkeypatch.setenv("RATECORE_PROCESSES", "many")
    reply = desk.cli("run")
    assert reply.exit_code == 2 and "RATECORE_PROCESSES" in reply.stderr


def test_tasks_share_the_dates_of_one_backfill_and_write_none_twice(desk, alone, computed_here, monkeypatch):
    monkeypatch.setattr(planner, "_DAYS_IN_A_SLOT", 14)
    monkeypatch.setenv("RATECORE_HOME", str(desk.root))
    assert [batch["has_backlog"] for batch in work.batches("risk")] == [True] * 4
    compute, together, working = Risk.compute, threading.Barrier(3), set()

    def once_each_has_a_slot(step, dates):
        if dates[-1] != DAYS[-1] and threading.get_ident() not in working:
            working.add(threading.get_ident())
            together.wait(120)
        return compute(step, dates)

    with monkeypatch.context() as patch, ThreadPoolExecutor(3) as pool:
        patch.setattr(Risk, "compute", once_each_has_a_slot)
        counts = list(pool.map(lambda _: work_off(desk.workspace, "risk", Progress()), range(3)))
    assert min(counts) > 0 and sum(counts) == len(computed_here) == 2 * 80 and computed_here[:2] == [DAYS[-1]] * 2
    assert [batch["has_backlog"] for batch in work.batches("risk")] == [False] * 2
    desk.compute("risk")
    assert len(computed_here) == 2 * 80
    assert_same(current_views(desk), alone)


def test_a_slot_and_a_whole_stage_never_run_together(desk, computed_here):
    store, said = desk.workspace.store, threading.Event()
    with store.holding(subject_locks("risk", ["fund"])):
        assert work_off(desk.workspace, "risk", Progress()) == 0
    waiting = type("Waiting", (Progress,), {"say": lambda *_: said.set()})()
    with ThreadPoolExecutor(1) as pool, store.holding([slot_lock("risk", 3)]):
        whole = pool.submit(run_stage, desk.workspace, "risk", progress=waiting)
        assert said.wait(60) and not computed_here
    assert whole.result().computed > 2 * 80
