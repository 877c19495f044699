"""The planner and executor, on a step that sums each fixing with the two before it."""

import numpy as np
import pytest

from ratecore.ingest import inputs
from ratecore.pipeline import executor
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.planner import Span
from ratecore.pipeline.step import Alert, Batch, Step
from ratecore.steps import stages

DAYS = np.datetime64("2024-01-01") + np.arange(10)
SUMS = "SELECT value FROM model_parameters WHERE subject = 'usd.sofr' ORDER BY date"


class Sums(Step):
    name = "sums"

    def __init__(self):
        self.computed, self.poison, self.cannot_plan = [], set(), False

    def subjects(self, context):
        return inputs.subjects(context, "fixings")

    def wanted(self, context, subject):
        if self.cannot_plan and subject == "usd.sofr":
            raise KeyError("lost")
        quoted = inputs.digests(context, "fixings", subject)
        return Digests.combine(quoted.dates, quoted.window(quoted.dates, 3))

    def compute(self, context, subject, dates):
        if subject == "usd.sofr" and self.poison & set(dates):
            raise ZeroDivisionError("poisoned")
        series = inputs.fixings(context, subject)
        sums = np.round([100 * series.values[series.dates <= day][-3:].sum() for day in dates], 6)
        self.computed += [day for day in dates if subject == "usd.sofr"]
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
    sums = Sums()
    monkeypatch.setattr(stages, "steps_of", lambda stage: [sums])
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
