"""Ingest and the steps on DataFrames, with nothing stored: the same code as a night's, and so the same numbers."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from ratecore.errors import RatecoreError
from ratecore.ingest.frames import gather
from ratecore.ingest.impossible import sift
from ratecore.ingest.merge import merge_positions, merge_quotes
from ratecore.ingest.readers.faults import Unreadable
from ratecore.ingest.readers.recognise import read_sheets
from ratecore.ingest.readers.records import Hints, Reading
from ratecore.ingest.readers.tabular.workbook import frame_grid
from ratecore.pipeline.context import Context
from ratecore.pipeline.executor import run_steps
from ratecore.pipeline.planner import Span
from ratecore.pipeline.progress import Progress
from ratecore.pipeline.step import alert_rows
from ratecore.settings.root import Settings
from ratecore.steps.stages import STAGES, steps_of
from ratecore.store.writing import Scratch


class InMemory:
    def __init__(self, settings: Settings) -> None:
        self.settings, self._writing = settings, Scratch()

    @property
    def context(self) -> Context:
        return Context(self.settings, self._writing.snapshot)

    def frame(self, sql: str, *parameters: Any) -> pd.DataFrame:
        return self._writing.snapshot.frame(sql, parameters)

    def add_quotes(self, frame: pd.DataFrame, name: str) -> None:
        reading = self._read(frame, name)
        if "positions" in reading.tables:
            raise RatecoreError(f"{name} holds positions, not market data")
        for table in reading.tables:
            rows = gather(table, {name: reading}, self.settings)
            sifted = sift(table, rows, {name: name}, self.settings, dt.datetime.now(dt.UTC))
            self._writing.add("_alerts", alert_rows(sifted.alerts))
            if len(sifted.possible):
                merge_quotes(self._writing, table, sifted.possible, self.settings)
        self._writing.flush()

    def replace_positions(self, frame: pd.DataFrame) -> None:
        reading = self._read(frame, "positions")
        if "positions" not in reading.tables:
            raise RatecoreError("positions needs the columns portfolio, id, type, curve and notional")
        self._writing.retire(self.frame("SELECT _version FROM stored.positions")["_version"])
        self._writing.flush()
        merge_positions(self._writing, gather("positions", {"positions": reading}, self.settings))

    def compute(
        self,
        steps: Sequence[str],
        span: Span,
        subjects: Collection[str] | None = None,
        settings: Settings | None = None,
    ) -> None:
        """Run the steps whose names start with any of these, in the night's order."""
        chosen = [step for stage in STAGES for step in steps_of(stage) if step.name.startswith(tuple(steps))]
        outcome = run_steps(self._writing, settings or self.settings, chosen, subjects, span, Progress())
        if outcome.failures:
            raise RatecoreError("\n".join(outcome.failures))

    def _read(self, frame: pd.DataFrame, name: str) -> Reading:
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"{name} must be a DataFrame, not {type(frame).__name__}")
        hints = Hints(self.settings.all_markets, self.settings.all_series, decimal="point")
        try:
            content = read_sheets([("", frame_grid(frame))], name, hints)
        except Unreadable as fault:
            raise RatecoreError(f"{name} (its header is row 1): {fault}") from None
        tables = {table: rows for table, rows in content.tables.items() if rows.num_rows}
        return Reading(name, "", content.source.name, int(content.source), tables)
