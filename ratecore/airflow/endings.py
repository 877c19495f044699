"""How a task ended, and the alert that follows.

A killed task can report nothing, and a callback may die with it. So each task records its ending in an XCom. A last
task, which runs however the others ended, takes a missing record for a task that was killed.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from airflow.sdk import get_current_context
from airflow.sdk.exceptions import AirflowFailException

from ratecore.airflow import work
from ratecore.errors import UsageError
from ratecore.nightly.task_alerts import cause_of, record_ending
from ratecore.text import printable

_KEY = "ending"
_LOST = "it stopped without a word, as when its worker is killed or runs out of memory or time"
_LABEL_LENGTH = 120


@contextmanager
def _reporting_ending() -> Iterator[None]:
    instance = get_current_context()["ti"]
    try:
        yield
    except Exception as error:
        instance.xcom_push(_KEY, {"cause": cause_of(error)})
        if isinstance(error, UsageError):
            raise AirflowFailException(str(error)) from None
        raise
    instance.xcom_push(_KEY, {"cause": None})


def perform(job: Callable[[], Sequence[str]]) -> None:
    """A failed subject turns the task red too, but is not retried: it would fail the same way."""
    with _reporting_ending():
        failures = job()
    if failures:
        raise AirflowFailException("\n".join(map(printable, failures)))


def plan(stage: str) -> list[work.Batch]:
    with _reporting_ending():
        return work.batches(stage)


def compute(stage: str, batch: work.Batch) -> None:
    def job() -> Sequence[str]:
        subjects = work.subjects_in(stage, batch["buckets"])
        context: Any = get_current_context()
        context["subjects"] = printable(", ".join(subjects))[:_LABEL_LENGTH] or "backlog"
        if batch["has_backlog"]:
            work.share_backlog(stage)
        return work.compute(stage, subjects) if subjects else ()

    perform(job)


def conclude_stage(stage: str) -> None:
    """Raise or clear the stage's alert. It is sent with the rest of the night's."""
    cause = _cause("plan", 1)
    if cause is None:
        cause = _cause("compute", len(get_current_context()["ti"].xcom_pull("plan", map_indexes=-1) or ()))
    record_ending(work.named_workspace(), stage, cause)


def conclude(task: str, last: bool) -> None:
    """Raise or clear the alert of a one-task DAG. No publishing follows a `last` one, so its alert is sent here."""
    workspace, cause = work.named_workspace(), _cause(task, 1)
    if cause or not last:
        record_ending(workspace, task, cause)
    if cause and last:
        from ratecore.nightly.publishing import send_alerts

        send_alerts(workspace)


def _cause(task_id: str, expected: int) -> str | None:
    if not expected:
        return None
    endings = [ending for ending in get_current_context()["ti"].xcom_pull([task_id], key=_KEY) if ending]
    causes = [ending["cause"] for ending in endings if ending["cause"]] + [_LOST] * (expected - len(endings))
    return "; ".join(dict.fromkeys(causes)) or None
