"""Which reports are out of date.

The register says what has been written under reports/, with a digest of the results that each page rested on. The
timeline gives the same digests for the store as it stands.
"""

import datetime as dt
import hashlib
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ratecore.durable import write_text
from ratecore.publish.report.parts import Mark
from ratecore.store.snapshot import Snapshot

PAGE = "index.html"
_NAME = ".written.json"


class Written(BaseModel, frozen=True):
    """One date's page. `digest` is the timeline's at the time, and `answers` its three headlines. Times are UTC."""

    digest: str = ""
    studies_through: dt.date = dt.date.min
    written_at: dt.datetime | None = None
    first_written_at: dt.datetime | None = None
    news_since: dt.datetime | None = None
    answers: tuple[Mark, ...] = ()
    outdated: bool = False


class Register(BaseModel, frozen=True):
    """`digest` is that of the newest page."""

    digest: str = ""
    pages: dict[dt.date, Written] = {}


def read_register(folder: Path) -> Register:
    """The register, less pages that were deleted. A page that it does not list counts as changed."""
    try:
        stored = Register.model_validate_json((folder / _NAME).read_bytes())
    except (FileNotFoundError, ValidationError):
        stored = Register()
    dates = [date for path in sorted(folder.glob(f"*/{PAGE}")) if (date := _date_of(path.parent.name))]
    pages = {date: stored.pages.get(date, Written()) for date in dates}
    return Register(digest=stored.digest if pages.keys() == stored.pages.keys() else "", pages=pages)


def write_register(folder: Path, register: Register) -> None:
    write_text(folder / _NAME, register.model_dump_json())


def _date_of(name: str) -> dt.date | None:
    try:
        return dt.date.fromisoformat(name) if re.fullmatch(r"\d{4}-\d\d-\d\d", name) else None
    except ValueError:
        return None


_DATES = """SELECT date FROM stored.curves UNION SELECT date FROM stored.results WHERE step = 'risk' ORDER BY date"""
# A check is dated by its quote, which may be published weeks later; the other two are withdrawn in the normal course.
_RESULTS = """
    SELECT date, step IN ('short_rate', 'real_rate'), sum(_version) FROM stored.results
    WHERE NOT starts_with(step, 'checks.') AND step NOT IN ('risk_settings', 'rebuilt_levels')
    GROUP BY ALL ORDER BY ALL"""
_ALERTS = """
    SELECT date, md5(string_agg(concat_ws(' ', id, severity, state, message, acknowledged_at), ' ' ORDER BY id))
    FROM alerts GROUP BY date
    UNION ALL SELECT date, count(*)::VARCHAR FROM stored.sign_offs GROUP BY date
    UNION ALL SELECT date, max(reported_at)::VARCHAR FROM stored._reported_risk GROUP BY date
    ORDER BY ALL"""


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class _Running:
    """Sums of version numbers up to each date. A recomputed result has a higher one, and a withdrawn one none."""

    def __init__(self, rows: Sequence[tuple[Any, ...]]) -> None:
        self.dates, self._sums = [row[0] for row in rows], [0, *accumulate(row[-1] for row in rows)]

    def upto(self, date: dt.date) -> int:
        return int(self._sums[bisect_right(self.dates, date)])


class Timeline:
    """`dates` are those with a curve or a valuation. A workspace of fixings alone has one: that of its last fixing."""

    def __init__(self, store: Snapshot) -> None:
        dated = store.rows(_DATES) or store.rows("SELECT max(date) FROM stored.fixings HAVING count(*) > 0")
        self.dates: list[dt.date] = [date for (date,) in dated]
        results = store.rows(_RESULTS)
        self._daily = _Running([row for row in results if not row[1]])
        self._studies = _Running([row for row in results if row[1]])
        self._alerts = store.rows(_ALERTS)
        self._alert_dates = [date for date, _ in self._alerts]
        self._inputs = store.rows(
            "SELECT (SELECT max(_version) FROM parquet.files), (SELECT sum(_version) FROM stored.results)"
        )

    @property
    def newest(self) -> dt.date | None:
        return self.dates[-1] if self.dates else None

    def previous(self, date: dt.date) -> dt.date:
        at = bisect_left(self.dates, date)
        return self.dates[at - 1] if at else date - dt.timedelta(days=1)

    def studies_through(self, date: dt.date) -> dt.date:
        """The last date of a study that a page written now would show."""
        return max([date, *self._studies.dates[-1:]]) if date == self.newest else date

    def digest(self, date: dt.date, studies_through: dt.date) -> str:
        """All results up to the date, since a page charts their history, and the date's own alerts."""
        own = slice(*(bisect_right(self._alert_dates, day) for day in (self.previous(date), date)))
        return _digest(self._daily.upto(date), self._studies.upto(studies_through), self._alerts[own])

    def whole_digest(self, *more: object) -> str:
        """A digest of all inputs, results and alerts, since the newest page shows the latest of each."""
        return _digest(self.newest, self._inputs, self._alerts, *more)
