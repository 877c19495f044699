"""Keeping reports/ up to date with the store.

    index.html            the newest report
    dates.html            every report written
    <date>/               that date's page and workbook
    assets/plotly.min.js

A run writes the newest date, and a few of the dates that it passed or restated. Any other page whose results have
changed gets a notice that says so.
"""

import datetime as dt
import importlib.util
import shutil
from pathlib import Path

from ratecore.durable import replacing, write_text
from ratecore.errors import RatecoreError
from ratecore.publish.report.answers import answers
from ratecore.publish.report.day import Day
from ratecore.publish.report.parts import Mark
from ratecore.publish.report.queries import SLOWEST
from ratecore.publish.report.register import PAGE, Register, Timeline, Written, read_register, write_register
from ratecore.shipped import VERSION
from ratecore.store.snapshot import Snapshot
from ratecore.text import count
from ratecore.workspace import Workspace

MOST_EARLIER_DATES = 7
_DATES_PAGE = "dates.html"


def write_reports(workspace: Workspace, date: dt.date | None = None) -> Path:
    """Write what is due, and the report of `date` whether due or not. Returns that page, or else the newest."""
    with workspace.store.lock("reports"), workspace.store.snapshot() as store:
        _Site(workspace, store).update(date)
    return workspace.reports / str(date) / PAGE if date else workspace.reports / PAGE


def _workbook_name(date: dt.date, outdated: bool = False) -> str:
    return f"ratecore-{date}{'-outdated' if outdated else ''}.xlsx"


class _Site:
    def __init__(self, workspace: Workspace, store: Snapshot) -> None:
        self._folder, self._settings, self._store = workspace.reports, workspace.settings, store
        self._label, self._timeline = workspace.settings.report.label, Timeline(store)
        self._now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
        self._before = read_register(self._folder)
        self._failures: dict[str, str] = {}

    def update(self, asked: dt.date | None) -> None:
        timeline, before = self._timeline, self._before
        if asked is not None:
            self._check(asked)
        self._ship_plotly()
        digest = timeline.whole_digest(VERSION, self._label, self._settings.deadlines)
        changed = self._changed()
        due = self._earlier_due(changed) | ({asked} if asked else set())
        newest_is_due = digest != before.digest or not self._is_whole() or timeline.newest in due | changed
        if not (newest_is_due or due or changed):
            return
        for draft in (*self._folder.glob(".*.draft"), *self._folder.glob("*/.*.draft")):
            draft.unlink()
        pages = dict(before.pages)
        for date in changed - due - {timeline.newest}:
            self._mark_outdated(date)
            pages[date] = pages[date].model_copy(update={"outdated": True})
        if newest_is_due and timeline.newest:
            pages[timeline.newest] = self._write(timeline.newest)
        elif newest_is_due:
            self._write_empty()
        pages |= {date: self._write(date) for date in sorted(due) if date != timeline.newest}
        self._write_dates(pages)
        write_register(self._folder, Register(digest="" if self._failures else digest, pages=pages))
        for title, cause in self._failures.items():
            more = f" and {count(len(self._failures) - 1, 'more section')}" * (len(self._failures) > 1)
            raise RatecoreError(f"{self._folder / PAGE} is written, but lacks {title!r}{more}: {cause}")

    def _check(self, asked: dt.date) -> None:
        dates = self._timeline.dates
        if not dates:
            raise RatecoreError("there are no results to report yet: ingest some prices, then `ratecore run`")
        if asked not in dates:
            nearest = min(dates, key=lambda date: abs(date - asked))
            raise RatecoreError(f"there is no curve or valuation for {asked}; the nearest date with one is {nearest}")

    def _is_whole(self) -> bool:
        newest = self._timeline.newest
        own = [f"{newest}/{PAGE}", f"{newest}/{_workbook_name(newest)}"] if newest else []
        return all((self._folder / name).is_file() for name in (PAGE, _DATES_PAGE, *own))

    def _changed(self) -> set[dt.date]:
        return {
            date
            for date, page in self._before.pages.items()
            if not page.outdated and page.digest != self._timeline.digest(date, page.studies_through)
        }

    def _earlier_due(self, changed: set[dt.date]) -> set[dt.date]:
        """The latest few of the dates that changed, or that were passed since the last report."""
        last = max(self._before.pages, default=dt.date.max)
        return set([date for date in self._timeline.dates[:-1] if date in changed or date > last][-MOST_EARLIER_DATES:])

    def _news_since(self, newest: dt.date) -> dt.datetime:
        """The time from which alerts count as new: when the previous report was first written, or else now."""
        pages = self._before.pages
        if newest in pages and (known := pages[newest].news_since):
            return known
        earlier = [date for date in pages if date < newest]
        return (pages[max(earlier)].first_written_at if earlier else None) or self._now

    def _write(self, date: dt.date) -> Written:
        timeline, folder, workbook = self._timeline, self._folder / str(date), _workbook_name(date)
        news_since = self._news_since(date) if date == timeline.newest else None
        day = Day(self._store, self._settings, date, timeline.previous(date), news_since)
        with day.reading_ahead(SLOWEST):
            from ratecore.publish.report.render import render_body, render_page
            from ratecore.publish.report.workbook import write_workbook

            morning_answers = answers(day)
            body = render_body(day, morning_answers)
            with replacing(folder / workbook) as draft:
                title = f"Interest-rate risk on {date}, written {self._now:%Y-%m-%d %H:%M} UTC"
                write_workbook(draft, day, f"{self._label} · {title}" if self._label else title)
        write_text(folder / PAGE, render_page(body, self._label, date, self._now, "../", workbook))
        (folder / _workbook_name(date, outdated=True)).unlink(missing_ok=True)
        if day.is_newest:
            write_text(self._folder / PAGE, render_page(body, self._label, date, self._now, "", f"{date}/{workbook}"))
        through = timeline.studies_through(date)
        self._failures |= day.failures
        return Written(
            digest="" if day.failures else timeline.digest(date, through),  # so that the next run writes it again
            studies_through=through,
            written_at=self._now,
            first_written_at=self._before.pages.get(date, Written()).first_written_at or self._now,
            news_since=news_since,
            answers=tuple(Mark(answer.headline, answer.tone) for answer in morning_answers),
        )

    def _write_empty(self) -> None:
        """With no result yet there may still be alerts, such as of a refused file, and positions that wait."""
        from ratecore.publish.report.render import render_body, render_page

        day = Day(self._store, self._settings, self._now.date(), dt.date.min, self._now)
        body = render_body(day, answers(day))
        self._failures |= day.failures
        write_text(self._folder / PAGE, render_page(body, self._label, None, self._now, "", ""))

    def _write_dates(self, pages: dict[dt.date, Written]) -> None:
        from ratecore.publish.report.render import render_dates

        write_text(self._folder / _DATES_PAGE, render_dates(self._label, self._timeline.dates, pages, self._now))

    def _mark_outdated(self, date: dt.date) -> None:
        from ratecore.publish.report.render import mark_outdated

        folder, names = self._folder / str(date), (_workbook_name(date), _workbook_name(date, outdated=True))
        page = (folder / PAGE).read_text(encoding="utf-8", errors="replace")
        write_text(folder / PAGE, mark_outdated(page, date, *names))
        if (folder / names[0]).exists():
            (folder / names[0]).replace(folder / names[1])

    def _ship_plotly(self) -> None:
        """The file comes from plotly's Python package, which is slow to import and is not needed otherwise."""
        package = importlib.util.find_spec("plotly")
        if package is None or package.origin is None:
            raise RatecoreError("the report needs the package plotly, which is not installed")
        source = Path(package.origin).parent / "package_data/plotly.min.js"
        target = self._folder / "assets/plotly.min.js"
        if not target.is_file() or target.stat().st_size != source.stat().st_size:
            with replacing(target) as draft:
                shutil.copyfile(source, draft)
