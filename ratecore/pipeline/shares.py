"""Some dates of a step, as a job for a worker. It reads the files that its caller sees, and only returns rows."""

from dataclasses import dataclass, replace
from pathlib import Path

from ratecore.conventions.dates import Dates
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Batch, Step
from ratecore.settings.root import Settings
from ratecore.store.manifest import Files
from ratecore.store.snapshot import Snapshot
from ratecore.store.tables import conform


@dataclass(frozen=True, eq=False)
class Share:
    step: type[Step]
    subject: str
    dates: Dates
    settings: Settings
    folder: Path
    files: Files

    def run(self) -> list[Batch]:
        return [
            replace(batch, tables={name: conform(name, rows) for name, rows in batch.tables.items()})
            for batch in _IN_HAND.declared(self).compute(self.dates)
        ]


class _InHand:
    """What a worker has read for its last share, which the next one is likely to need."""

    def __init__(self) -> None:
        self._store: Snapshot | None = None
        self._context: tuple[type[Step], Context] | None = None
        self._declared: Step | None = None

    def declared(self, share: Share) -> Step:
        if self._store is None or self._store.folder != share.folder:
            self._store, self._context = Snapshot(share.folder, share.files), None
        if self._context is None or self._context[0] is not share.step or self._store.files != share.files:
            self._store.advance(share.files)
            self._context, self._declared = (share.step, share.step.context(share.settings, self._store)), None
        if self._declared is None or self._declared.subject != share.subject:
            self._declared = share.step.declare(self._context[1], share.subject)
        return self._declared


_IN_HAND = _InHand()
