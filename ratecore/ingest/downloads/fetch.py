"""Downloads the days that are published, and missing or provisional in the store, and ingests them.

The command and the scheduled DAG both call `fetch`.
"""

import datetime as dt
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates
from ratecore.conventions.markets import Market, Series, spelt
from ratecore.errors import UsageError
from ratecore.ingest.downloads.client import Client, DownloadFailed
from ratecore.ingest.downloads.feeds import FEEDS, Feed, Request
from ratecore.ingest.inputs import INGEST_LOCK, INPUT_TABLES
from ratecore.ingest.intake import ingest_offers
from ratecore.ingest.options import Options
from ratecore.ingest.readers.read import read_path
from ratecore.ingest.readers.records import Refusal, nearest
from ratecore.ingest.receiver import Intake
from ratecore.pipeline.executor import Progress
from ratecore.store.snapshot import Snapshot
from ratecore.workspace import Workspace

_FILES_A_COMMIT = 250
_FAILURES_IN_A_ROW = 3
_WEEK, _DAYS_IN_OVER_A_WEEK = dt.timedelta(days=7), 6
LOOK_BACK = 30 * ONE_DAY
_LOOK_AHEAD = 45 * ONE_DAY
_MONDAY = np.datetime64("1970-01-05")
_IS_FINAL = {"bond_quotes": "NOT bool_or(provisional)", "option_quotes": "bool_or(source <> 'b3_price_report')"}


@dataclass
class Fetched:
    """What a download came to. A day with no data, such as a holiday, is no failure; over a week without is."""

    intake: Intake = field(default_factory=Intake)
    failures: list[str] = field(default_factory=list)
    """Why no reply came. A reply that came but could not be read is among the intake's refusals."""
    notes: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not (self.failures or self.intake.refusals)


def fetch(
    workspace: Workspace,
    ids: Sequence[str] | None = None,
    first: dt.date | None = None,
    last: dt.date | None = None,
    progress: Progress | None = None,
    now: dt.datetime | None = None,
) -> Fetched:
    """Brings `ids`, by default those of the settings, up to date. One publisher's failure does not stop the others."""
    settings = workspace.settings
    subjects: dict[str, Market | Series] = {**settings.all_markets, **settings.all_series}
    wanted = list(dict.fromkeys(spelt(name) for name in (settings.fetch.ids if ids is None else ids)))
    for name in wanted:
        if name not in subjects:
            raise UsageError(f"there is no curve or series {name!r} to fetch; {nearest(name, FEEDS)}")
        if name not in FEEDS:
            raise UsageError(f"{name} has no publisher to fetch it from; ingest its files instead")
    if not wanted:
        return Fetched()
    with (
        closing(Client(settings.fetch, workspace.root)) as client,
        tempfile.TemporaryDirectory(prefix="ratecore-fetch-") as folder,
    ):
        downloader = _Downloader(workspace, client, Path(folder), progress or Progress())
        for name in wanted:
            with workspace.store.snapshot() as store:
                moment = now or dt.datetime.now(dt.UTC)
                due = [(feed, missing_days(store, subjects[name], feed, first, last, moment)) for feed in FEEDS[name]]
            downloader.fetched.notes += _notes(name, due, first, last)
            for feed, days in due:
                if days:
                    downloader.bring(name, feed, list(feed.requests(days)))
    return downloader.fetched


def _notes(
    name: str, due: Sequence[tuple[Feed, list[dt.date]]], first: dt.date | None, last: dt.date | None
) -> list[str]:
    notes = [] if any(days for _, days in due) else [f"{name}: nothing that can be downloaded is missing."]
    if first and first < (since := min(feed.since for feed in FEEDS[name])):
        notes.append(f"{name}: there is nothing to download before {since}.")
    if (first or last) and (served := FEEDS[name][0].days_served):
        notes.append(f"{name}: the publisher serves only about the last {served} business days.")
    return notes


def _is_long(feed: Feed, silence: Sequence[Request]) -> bool:
    """Whether empty replies in a row cover over a week. Holidays far apart, each asked for alone, do not."""
    if feed.file_a_day:
        days = [request.span[0] for request in silence[-_DAYS_IN_OVER_A_WEEK:] if request.span]
        return len(days) == _DAYS_IN_OVER_A_WEEK and max(days) - min(days) < 3 * _WEEK
    return any(request.span and request.span[1] - request.span[0] > _WEEK for request in silence)


def _silence(subject: str, feed: Feed, silence: Sequence[Request], left: int) -> str:
    days = sorted(day for request in silence[-_DAYS_IN_OVER_A_WEEK:] for day in request.span or ())
    text = (
        f"{subject}: the publisher has nothing from {days[0]} to {days[-1]}, which is too long for a holiday. "
        f"Its address may have moved: see {feed.publisher} under [fetch.addresses]"
    )
    if feed.start_unknown and left:
        text += f". Or its files start later, so the {left:,} earlier days were not asked for"
    return text


class _Downloader:
    """Downloads into a scratch folder and ingests as it goes, so an interrupted backfill keeps most of its work."""

    def __init__(self, workspace: Workspace, client: Client, folder: Path, progress: Progress) -> None:
        self._workspace, self._client, self._folder, self._progress = workspace, client, folder, progress
        self._offers: list[tuple[Path, Options]] = []
        self.fetched = Fetched()

    def bring(self, subject: str, feed: Feed, requests: Sequence[Request]) -> None:
        self._progress.start(f"downloading {subject}", len(requests))
        empty: list[Request] = []
        failed, silence = 0, list[Request]()
        for done, request in enumerate(requests, 1):
            failed = 0 if self._download(subject, feed, request, empty) else failed + 1
            self._progress.advance(1)
            left, is_empty = len(requests) - done, empty[-1:] == [request]
            was_long, silence = _is_long(feed, silence), [*silence, request] if is_empty else []
            if _is_long(feed, silence) and not was_long:
                self.fetched.failures.append(_silence(subject, feed, silence, left))
                if feed.start_unknown:
                    break
            if failed == _FAILURES_IN_A_ROW and left:
                self.fetched.failures.append(
                    f"{subject}: gave up after {failed} failures in a row, with {left:,} more to ask for; fetch again"
                )
                break
            if len(self._offers) == _FILES_A_COMMIT and left:
                self._ingest()
                self._progress.start(f"downloading {subject}", left)
        self._ingest()
        if empty:
            names = sorted(request.file_name for request in empty)
            which = ", ".join(names) if len(names) <= 3 else f"{len(names):,} files, {names[0]} to {names[-1]}"
            self.fetched.notes.append(f"{subject}: the publisher has no data for {which}.")

    def _download(self, subject: str, feed: Feed, request: Request, empty: list[Request]) -> bool:
        """Whether the publisher answered properly. An unreadable reply is ingested too, to be kept and alerted on."""
        try:
            reply = self._client.download(feed, request)
        except DownloadFailed as failure:
            self.fetched.failures.append(f"{subject}: could not download {failure}")
            return False
        path = self._folder / request.file_name
        path.write_bytes(reply.content)
        settings = self._workspace.settings
        items = list(read_path(path, Options(subject).hints(settings)))
        refusals = [item for item in items if isinstance(item, Refusal)]
        if not feed.whole_history and len(refusals) == len(items) and all(refusal.empty for refusal in refusals):
            empty.append(request)
            return True
        self._offers.append((path, Options(subject=subject, origin=reply.address)))
        return len(refusals) < len(items)

    def _ingest(self) -> None:
        offers, self._offers = self._offers, []
        if not offers:
            return
        with self._workspace.store.holding([INGEST_LOCK], lambda: self._progress.say("Waiting for another ingest.")):
            intake = ingest_offers(self._workspace, offers, self._progress)
        self.fetched.intake.accepted += intake.accepted
        self.fetched.intake.repeats += intake.repeats
        self.fetched.intake.refusals += intake.refusals
        for path, _ in offers:
            path.unlink()


def missing_days(
    store: Snapshot,
    subject: Market | Series,
    feed: Feed,
    first: dt.date | None,
    last: dt.date | None,
    now: dt.datetime,
) -> list[dt.date]:
    """Without `first`, from a month before the latest stored day; a monthly series gives the first of each month."""
    today = np.datetime64(now.astimezone(ZoneInfo(subject.time_zone)).date())
    stored = store.columns(
        f"""SELECT date, count(*) >= ? AND {_IS_FINAL.get(feed.table, "true")} AS complete
            FROM stored.{feed.table} WHERE {INPUT_TABLES[feed.table].subject} = ? GROUP BY date ORDER BY date""",
        [feed.rows_a_day, subject.id],
    )
    start = np.datetime64(first) if first else _default_start(stored["date"], feed, last, today)
    end = min(np.datetime64(min(last or dt.date.max, feed.until)), today + _LOOK_AHEAD)
    days = _published(subject, feed, np.arange(max(start, np.datetime64(feed.since)), end + ONE_DAY), today)
    complete = _period(subject, stored["date"][stored["complete"].astype(bool)])
    return days[~np.isin(_period(subject, days), complete)].tolist()


def _default_start(stored: Dates, feed: Feed, last: dt.date | None, today: np.datetime64) -> np.datetime64:
    """With nothing stored: the whole history, but only a month of a publisher that takes a request a day."""
    end = min(today, np.datetime64(last)) if last else today
    stored = stored[stored <= end]
    if len(stored):
        return max(stored[0], stored[-1] - LOOK_BACK)
    return end - LOOK_BACK if feed.file_a_day else np.datetime64(feed.since)


def _published(subject: Market | Series, feed: Feed, days: Dates, today: np.datetime64) -> Dates:
    if isinstance(subject, Market):
        calendar = subject.trading_calendar
        if feed.days_served:
            days = days[days > calendar.add(today, -feed.days_served)]
        return days[calendar.is_business_day(days) & (days <= today)]
    if subject.frequency == "monthly":
        days = np.unique(_period(subject, days))
    elif not subject.published_ahead:
        days = days[subject.calendar.is_business_day(days)]
    return days[subject.available_on(days) <= today]


def _period(subject: Market | Series, days: Dates) -> Dates:
    """The first day of the day, week or month for which a value stands."""
    frequency = subject.frequency if isinstance(subject, Series) else "daily"
    if frequency == "monthly":
        return days.astype("datetime64[M]").astype("datetime64[D]")
    return days - (days - _MONDAY) % (7 * ONE_DAY) if frequency == "weekly" else days
