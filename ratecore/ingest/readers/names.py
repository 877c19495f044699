"""What a file's name says."""

import datetime as dt
import re

from ratecore.ingest.readers.tabular import dates

_DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_. ]\d\d?[-_. ]\d\d?(?!\d)|(?:19|20)\d{6}(?=\d{4}(?:\d\d)?(?!\d)|(?!\d))"
    r"|\d\d?[-_. ]\d\d?[-_. ](?:19|20)\d\d(?!\d)|\d\d?[-_ ]?[A-Za-z]{3}[-_ ]?(?:19|20)\d\d(?!\d))"
)
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")


def date_in_name(name: str, order: str | None = None) -> dt.date | None:
    """The one date in a file's name, else in that of the folder or archive around it. None if it is in doubt."""
    for part in reversed(name.split("/")):
        days: set[dt.date] = set()
        for text in _DATE.findall(part):
            day_first, month_first, _ = dates.readings(re.sub("[_. ]", "-", text))
            chosen = {"dmy": day_first, "mdy": month_first}.get(order or "")
            days |= {chosen} if chosen else {day for day in (day_first, month_first) if day}
        if days:
            return days.pop() if len(days) == 1 else None
    return None


def is_clutter(name: str) -> bool:
    """Hidden files, editors' lock files, and what operating systems leave in folders and archives."""
    parts = [part for part in re.split(r"[/\\]", name.lower()) if part not in ("", ".", "..")]
    return any(part.startswith((".", "~$")) or part in _CLUTTER for part in parts)
