"""Offered files, read by workers a little ahead of their turn. They go in as if one process had read them in order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path

from ratecore.ingest.options import Options
from ratecore.ingest.readers.archives import Member, is_clutter
from ratecore.ingest.readers.read import members, read_member
from ratecore.ingest.readers.records import Hints, Reading, Refusal
from ratecore.pipeline.workers import Workers
from ratecore.settings.root import Settings

_MEMBERS_A_BUNDLE, _BYTES_A_BUNDLE = 24, 1 << 20


@dataclass(eq=False)
class _Bundle:
    """Members, each with the number of its offer."""

    members: list[tuple[int, Member, Hints]] = field(default_factory=list)
    size: int = 0

    def run(self) -> list[tuple[int, Reading | Refusal]]:
        return [(offer, read_member(member, hints)) for offer, member, hints in self.members]


def read_ahead(
    offers: Sequence[tuple[Path, Options]], settings: Settings, workers: Workers
) -> Iterator[tuple[Path, Options, Iterator[Reading | Refusal]]]:
    """Each file with what was read from it, which must be taken before the next file is asked for."""
    done = 0
    for offer, items in groupby(chain.from_iterable(workers.in_turn(_bundles(offers, settings))), itemgetter(0)):
        yield from ((*empty, iter(())) for empty in offers[done:offer])
        path, options = offers[offer]
        yield path, options, (item for _, item in items)
        done = offer + 1
    yield from ((*empty, iter(())) for empty in offers[done:])


def _bundles(offers: Sequence[tuple[Path, Options]], settings: Settings) -> Iterator[_Bundle | None]:
    """None follows one that is too large to have others wait in memory beside it."""
    bundle = _Bundle()
    for offer, (path, options) in enumerate(offers):
        hints = options.hints(settings)
        for member in () if is_clutter(path.name) else members(path, path.name):
            bundle.members.append((offer, member, hints))
            bundle.size += len(member.content) if isinstance(member.content, bytes) else 0
            if len(bundle.members) >= _MEMBERS_A_BUNDLE or bundle.size >= _BYTES_A_BUNDLE:
                yield bundle
                if bundle.size > 16 * _BYTES_A_BUNDLE:
                    yield None
                bundle = _Bundle()
    if bundle.members:
        yield bundle
