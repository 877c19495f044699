"""A workspace for tests, driven as a user would."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratecore.workspace import Workspace


@dataclass(frozen=True)
class Reply:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def output(self):
        return self.stdout + self.stderr


class Desk:
    def __init__(self, root):
        self.root = Workspace.create(root).root

    @property
    def workspace(self):
        return Workspace.open(self.root)

    def write(self, name, text):
        """Save a file beside the workspace, and return its path."""
        path = self.root.parent / "files" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def configure(self, toml):
        (self.root / "ratecore.toml").write_text(toml, encoding="utf-8")

    def ingest(self, *paths, refused=False, **options):
        """Ingest files; a refusal fails the test unless `refused` expects one."""
        from ratecore.ingest.intake import ingest
        from ratecore.ingest.options import Options

        intake = ingest(self.workspace, map(Path, paths), Options(**options))
        assert bool(intake.refusals) == refused, intake.refusals
        return intake

    def run(self, first=None, last=None, failing=False):
        """A whole run; a failure fails the test unless `failing` expects one."""
        from ratecore.nightly.run import run

        night = run(self.workspace, _span(first, last))
        assert night.ok != failing, (night.intake.refusals, night.outcome.failures)
        return night

    def compute(self, *stages, first=None, last=None):
        """Only these stages, with no report: quicker than `run`."""
        from ratecore.pipeline.executor import Outcome
        from ratecore.steps.stages import run_stage

        outcome = sum((run_stage(self.workspace, stage, span=_span(first, last)) for stage in stages), Outcome())
        assert not outcome.failures, outcome.failures
        return outcome

    def sql(self, query, *parameters, known_at=None):
        with self.workspace.store.snapshot(known_at) as snapshot:
            return snapshot.frame(query, parameters)

    def rows(self, query, *parameters, known_at=None):
        with self.workspace.store.snapshot(known_at) as snapshot:
            return snapshot.rows(query, parameters)

    def cli(self, *arguments):
        from ratecore.cli.main import invoke

        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
            status = invoke(["--workspace", str(self.root), *map(str, arguments)])
        return Reply(status, out.getvalue(), err.getvalue())


def _span(first, last):
    from ratecore.pipeline.planner import Span

    return Span(*(None if day is None else np.datetime64(day, "D") for day in (first, last)))
