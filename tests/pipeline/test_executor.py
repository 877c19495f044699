"""The planner and executor, on a step that sums each fixing with the two before it."""

from graphlib import CycleError
from itertools import permutations

import numpy as np
import pytest

from ratecore.ingest import inputs
from ratecore.pipeline import executor
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Input, OwnRows, Results, Undeclared
from ratecore.pipeline.planner import Span
from ratecore.pipeline.step import Alert, Batch, Step, in_order
from ratecore.steps import stages

DAYS = np.datetime64("2024-01-01") + np.arange(10)
SUMS = "SELECT value FROM model_parameters WHERE subject = 'usd.sofr' ORDER BY date"


class Sums(Step):
    name, stage, writes = "sums", "models", ("model_parameters",)
    cannot_plan, poison, computed = False, frozenset(), None

    quotes: inputs.Quotes

    @classmethod
    def subjects(cls, context):
        return inputs.subjects(context, "fixings")

    @classmethod
    def declare(cls, context, subject):
        if cls.cannot_plan and subject == "usd.sofr":
            raise KeyError("lost")
        return cls(subject, inputs.quotes(context, "fixings", subject).latest(3))

    def dates(self):
        return self.quotes.digests.dates

    def compute(self, dates):
        subject = self.subject
        if subject == "usd.sofr" and self.poison & set(dates):
            raise ZeroDivisionError("poisoned")
        series = self.quotes.rows("date, value", DAYS[0], DAYS[-1])
        sums = np.round([100 * series["value"][series["date"] <= day][-3:].sum() for day in dates], 6)
        self.computed.extend(day for day in dates if subject == "usd.sofr")
        alerts = [
            Alert(day, "high", "info", subject, f"{total}")
            for day, total in zip(dates, sums, strict=True)
            if total > 3.2
        ]
        yield Batch(dates, {"model_parameters": {"date": dates, "subject": subject, "value": sums}}, alerts)


@pytest.fixture
def step(desk, monkeypatch):
    rows = "".join(f"{day},{series},1\n" for day in DAYS for series in ("usd.sofr", "usd.effr"))
    desk.ingest(desk.write("a.csv", f"date,series,rate_pct\n{rows}"))
    sums = type("Sums", (Sums,), {"computed": []})
    monkeypatch.setattr(stages, "STEPS", [sums])
    return sums


def run(desk, step, first=None, last=None):
    step.computed.clear()
    return stages.run_stage(desk.workspace, "models", span=Span(first, last))


def restate(desk, day, rate):
    desk.ingest(desk.write(f"{rate}.csv", f"date,series,rate_pct\n{day},usd.sofr,{rate}\n"))


def test_a_second_run_writes_nothing(desk, step):
    assert run(desk, step).computed == 20
    manifest = desk.workspace.store.manifest()
    assert run(desk, step).computed == 0
    assert desk.workspace.store.manifest() == manifest


def test_a_restatement_recomputes_only_what_rests_on_it(desk, step):
    run(desk, step)
    restate(desk, DAYS[4], 1.1)
    assert run(desk, step).computed == 3 and step.computed == list(DAYS[4:7])
    assert [value for (value,) in desk.rows(SUMS)] == [1, 2, 3, 3, 3.1, 3.1, 3.1, 3, 3, 3]


def test_a_new_algorithm_version_makes_everything_stale(desk, step):
    run(desk, step)
    step.version = 2
    assert run(desk, step).computed == 20
    assert len(desk.rows(SUMS)) == 10


@pytest.mark.parametrize(("lead", "start"), [(0, 4), (1, 3), (None, 0)])
def test_the_dates_limit_what_is_computed(desk, step, lead, start):
    step.lead = lead
    run(desk, step, DAYS[4], DAYS[6])
    assert step.computed == list(DAYS[start:7])


def test_a_fault_is_pinned_on_its_day_retried_and_cleared(desk, step):
    step.poison = {DAYS[3]}
    outcome = run(desk, step)
    assert outcome.computed == 19 and outcome.failures == (
        f"sums failed for usd.sofr on {DAYS[3]}: ZeroDivisionError: poisoned",
    )
    assert desk.rows("SELECT date FROM results WHERE status = 'failed'") == [(DAYS[3].item(),)]
    manifest = desk.workspace.store.manifest()
    assert run(desk, step).failures and desk.workspace.store.manifest() == manifest
    step.poison = set()
    assert run(desk, step) == executor.Outcome(computed=1)
    assert desk.rows("SELECT kind, state FROM alerts") == [("step_failed", "cleared")]


def test_a_stale_figure_does_not_outlive_a_failure_to_recompute_it(desk, step):
    run(desk, step)
    restate(desk, DAYS[9], 1.1)
    step.poison = {DAYS[9]}
    run(desk, step)
    assert len(desk.rows(SUMS)) == 9


def test_a_subject_that_cannot_be_planned_does_not_stop_the_others(desk, step):
    step.cannot_plan = True
    outcome = run(desk, step)
    assert outcome.computed == 10 and "cannot tell what is due" in outcome.failures[0]
    step.cannot_plan = False
    assert run(desk, step) == executor.Outcome(computed=10, withdrawn=1)


def test_a_restatement_rewords_or_supersedes_an_alert_and_never_erases_it(desk, step):
    alerts = "SELECT id, message, state FROM alerts WHERE kind = 'high'"
    seen = []
    for rate in (1.3, 1.4, 1.1):
        restate(desk, DAYS[9], rate)
        run(desk, step)
        seen += desk.rows(alerts)
    assert [row[1:] for row in seen] == [("3.3", "open"), ("3.4", "open"), ("3.4", "superseded")]
    assert len({row[0] for row in seen}) == 1


def test_a_window_hash_changes_exactly_where_the_window_holds_the_change():
    random = np.random.default_rng(7)
    for _ in range(50):
        hashes = random.integers(0, 2**64, 10, dtype=np.uint64)
        at, length = random.integers(10), random.integers(1, 11)
        altered = hashes.copy()
        altered[at] ^= np.uint64(1)
        before, after = (Digests.of_rows(DAYS, values).window(DAYS, length) for values in (hashes, altered))
        assert list(np.flatnonzero(before != after)) == list(range(at, min(at + length, 10)))


def test_a_new_field_makes_nothing_stale_until_it_leaves_its_default(desk, step):
    run(desk, step)

    class Renamed(step):
        scale: float = 1.0
        other: inputs.Fixings | None = None

    class Rescaled(Renamed):
        @classmethod
        def declare(cls, context, subject):
            return cls(subject, Renamed.declare(context, subject).quotes, scale=2.0)

    stages.STEPS[:] = [Renamed]
    assert run(desk, step).computed == 0
    stages.STEPS[:] = [Rescaled]
    assert run(desk, step).computed == 20


def test_a_step_cannot_write_what_it_does_not_declare(desk, step):
    step.writes = ("curves",)
    assert "sums writes model_parameters, which it does not declare" in run(desk, step).failures[0]
    assert desk.rows(SUMS) == []


@pytest.mark.parametrize("sql", ["SELECT 1 FROM stored.curves", "from curves", "FROM fixings, stored.curves"])
def test_a_step_cannot_read_what_it_does_not_declare(desk, step, sql):
    step.declare = classmethod(lambda cls, context, subject: context.store.rows(sql))
    assert "sums reads curves, which it does not declare" in run(desk, step).failures[0]


def test_an_input_cannot_read_what_it_does_not_declare(desk, step, monkeypatch):
    monkeypatch.setattr(inputs.Quotes, "_by_date", lambda self: self._reader.rows("FROM stored.curves"))
    assert "Quotes reads curves, which it does not declare" in run(desk, step).failures[0]


class StoredSums(Results):
    steps = ("sums",)


class Reader(Step):
    name, stage, writes = "reader", "models", ("curves",)

    sums: StoredSums

    @classmethod
    def subjects(cls, context):
        return ["usd.sofr"]

    @classmethod
    def declare(cls, context, subject):
        return cls(subject, StoredSums(context.store, subject).same_day())

    def dates(self):
        return DAYS

    def compute(self, dates):
        yield Batch(dates)


def test_a_later_step_follows_the_fingerprint_and_the_status_of_an_earlier_one(desk, step):
    stages.STEPS.append(Reader)
    step.poison = {DAYS[3]}
    run(desk, step)
    step.poison = set()
    assert run(desk, step).computed == 2  # one day of each: the fingerprint is the same, and the status is not
    stages.STEPS[:] = [step]
    for rate in (1.1, 1):
        restate(desk, DAYS[9], rate)
        assert run(desk, step).computed == 1
    stages.STEPS.append(Reader)
    assert run(desk, step).computed == 0  # computed again, but from the inputs of before


class Curves(Input):
    tables = ("curves",)


class Bundle(Input):
    curves: dict[str, Curves]


class EarlierCurves(OwnRows):
    tables = ("curves",)


def test_the_order_follows_from_the_declarations():
    class Last(Step):
        name = "last"
        bundle: Bundle | None

    for steps in permutations([Sums, Reader, Last]):
        assert in_order(steps) == [Sums, Reader, Last]


def test_steps_that_read_each_other_are_refused_but_not_for_their_own_rows():
    class Circular(Sums):
        curves: Curves

    class Continuing(Sums):
        writes = ("curves",)
        earlier: EarlierCurves

    class Pretending(Sums):
        earlier: EarlierCurves

    assert in_order([Reader, Continuing]) == [Continuing, Reader]
    with pytest.raises(CycleError):
        in_order([Reader, Circular])
    with pytest.raises(Undeclared, match="reads curves as its own"):
        in_order([Pretending])
