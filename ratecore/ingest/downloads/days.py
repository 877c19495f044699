"""Which days a download should ask for: those that are published, and missing or provisional in the store."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates
from ratecore.conventions.markets import Market, Series
from ratecore.ingest.downloads.feeds import Feed
from ratecore.ingest.tables import INPUT_TABLES
from ratecore.store.snapshot import Snapshot

LOOK_BACK = 30 * ONE_DAY
_LOOK_AHEAD = 45 * ONE_DAY
_MONDAY = np.datetime64("1970-01-05")
_IS_FINAL = {"bond_quotes": "NOT bool_or(provisional)", "option_quotes": "bool_or(source <> 'b3_price_report')"}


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
