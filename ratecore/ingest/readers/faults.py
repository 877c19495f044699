"""Why a file cannot be read."""

import difflib
from collections.abc import Iterable

from ratecore.errors import RatecoreError


class Unreadable(RatecoreError):
    """The file is refused whole. `row` counts from 1, as an editor or a spreadsheet shows it."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")
        self.cause = cause
        self.row = row


class NoQuotes(Unreadable):
    """The file is sound but empty. A publisher answers so for a holiday, which is no fault of a download."""


def shown(value: object) -> str:
    """A cell as a message quotes it: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, or else all of them."""
    names = sorted(known)
    close = difflib.get_close_matches(word.lower()[:100], names, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"known are {', '.join(names)}"
