"""Writing a step's batches to the store, with their fingerprints, statuses and alerts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, as_dates
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Undeclared
from ratecore.pipeline.planner import Ledger, Plan
from ratecore.pipeline.revisions import NO_VERSION, OwnedRows, Revisions
from ratecore.pipeline.step import Alert, Batch, Origin, Step, alert_rows
from ratecore.status import Status
from ratecore.store.tables import conform
from ratecore.store.transaction import Writing

_RECENT = np.timedelta64(7, "D")


class Recorder:
    """Puts one subject's results in the place of its earlier ones."""

    def __init__(
        self,
        writing: Writing,
        revisions: Revisions,
        step: type[Step],
        subject: str,
        ledger: Ledger,
        plan: Plan,
    ) -> None:
        self._writing, self._revisions, self._due, self._newest = writing, revisions, plan.due, plan.newest
        self._step, self._subject, self._ledger = step, subject, ledger
        self._done = np.zeros(len(plan.due), bool)
        self.failures: dict[np.datetime64, str] = {}

    def outstanding(self, dates: Dates) -> Dates:
        return dates[~self._done[np.searchsorted(self._due.dates, dates)]]

    def withdraw(self, dates: Dates) -> None:
        self._revisions.withdraw(self._ledger.versions[np.isin(self._ledger.dates, dates)])

    def _prepare(self, batch: Batch) -> dict[str, OwnedRows]:
        """Check a batch whole before any of it is written: each table's rows, and the date that each row belongs to."""
        dates = np.atleast_1d(as_dates(batch.dates))
        if not np.isin(dates, self._due.dates[~self._done]).all() or (dates[1:] <= dates[:-1]).any():
            raise ValueError("the step gave dates that were not due, or gave them twice or out of order")
        if undeclared := batch.tables.keys() - set(self._step.writes):
            raise Undeclared(f"{self._step.name} writes {min(undeclared)}, which it does not declare")
        results = {
            "date": dates,
            "step": self._step.name,
            "subject": self._subject,
            "fingerprint": self._due.at(dates),
            "status": Status.OK if batch.statuses is None else batch.statuses,
            "message": batch.messages,
        }
        tables = {name: conform(name, rows) for name, rows in {**batch.tables, "results": results}.items()}
        if batch.alerts:
            tables["_alerts"] = alert_rows([replace(each, origin=self._origin(each, dates)) for each in batch.alerts])
        return {name: (rows, _owners(name, rows, dates)) for name, rows in tables.items() if rows.num_rows}

    def _origin(self, alert: Alert, dates: Dates) -> Origin:
        date, known = dates[0] if len(dates) == 1 else np.datetime64(str(alert.date), "D"), self._ledger.dates
        if alert.kind == "step_failed":
            return Origin.NIGHT
        if self._step.told_as_restatement and date in known[:-1]:
            return Origin.RESTATEMENT
        return Origin.BACKFILL if self._newest is not None and date < self._newest - _RECENT else Origin.NIGHT

    def record(self, batch: Batch) -> int:
        """Write a batch, and return its number of dates."""
        prepared = self._prepare(batch)
        if not prepared:
            return 0
        results = prepared["results"][0]
        dates = results["date"].to_numpy()
        failed = results["status"].to_numpy() == Status.FAILED
        failures = dict(zip(dates[failed], results["message"].to_numpy()[failed], strict=True))
        self.failures |= failures
        self._done[np.searchsorted(self._due.dates, dates)] = True
        if not self._failed_as_before(dates, failures):
            earlier = np.full(len(dates), NO_VERSION)
            earlier[np.isin(dates, self._ledger.dates)] = self._ledger.versions[np.isin(self._ledger.dates, dates)]
            self._revisions.add(earlier, prepared)
            self._writing.computed += len(dates)
            self._writing.failed += len(failures)
        return len(dates)

    def record_faults(self, faults: Mapping[np.datetime64, str]) -> None:
        """Store dates on which the step raised as failed, with one alert for each distinct cause."""
        by_message = defaultdict(list)
        for date, message in sorted(faults.items()):
            by_message[message].append(date)
        for message, dates in by_message.items():
            when = f"on {dates[0]}" if len(dates) == 1 else f"on {len(dates)} days from {dates[0]} to {dates[-1]}"
            text = f"The step {self._step.name} failed for {self._subject} {when}: {message}. See the view results."
            alert = Alert(dates[-1], "step_failed", "critical", self._subject, text, self._step.name, clears=True)
            self.record(Batch(as_dates(dates), {}, [alert], [Status.FAILED] * len(dates), [message] * len(dates)))

    def _failed_as_before(self, dates: Dates, failures: Mapping[np.datetime64, str]) -> bool:
        if len(failures) < len(dates) or not failures.items() <= self._ledger.failures.items():
            return False
        return bool((Digests(self._ledger.dates, self._ledger.fingerprints).at(dates) == self._due.at(dates)).all())


def _owners(table: str, rows: pa.Table, dates: Dates) -> NDArray[np.intp]:
    if len(dates) == 1:
        return np.zeros(rows.num_rows, np.intp)
    row_dates = rows["date"].to_numpy()
    owners = np.searchsorted(dates, row_dates).clip(max=len(dates) - 1)
    if (dates[owners] != row_dates).any():
        raise ValueError(f"{table} has a row dated outside its batch")
    return owners
