"""What the user says of the files that are offered, and the hints that readers get from it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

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

    @staticmethod
    def recorded(fields: Mapping[str, Any]) -> "Options":
        """From `for_the_record`."""
        return Options(**{**fields, "date": dt.date.fromisoformat(fields["date"]) if "date" in fields else None})

    def for_the_record(self) -> dict[str, Any]:
        return {name: str(value) if name == "date" else value for name, value in vars(self).items() if value}

    def hints(self, settings: Settings) -> Hints:
        given = self.subject, self.date, self.date_order, self.decimal, self.portfolio
        return Hints(settings.all_markets, settings.all_series, *given, settings.layouts, settings.all_contracts)
