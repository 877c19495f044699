"""What the user says of the files that are offered, and the hints that readers get from it."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from ratecore.ingest.readers.records import Hints
from ratecore.settings.root import Settings


@dataclass(frozen=True)
class Options:
    """`again` applies a file that was taken before; `origin` replaces its path."""

    subject: str | None = None
    date: dt.date | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    origin: str | None = None
    again: bool = False
    portfolio: str | None = None

    def hints(self, settings: Settings) -> Hints:
        given = self.subject, self.date, self.date_order, self.decimal, self.portfolio
        return Hints(settings.all_markets, settings.all_series, *given, settings.layouts)
