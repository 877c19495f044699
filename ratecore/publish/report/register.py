"""What has been written under reports/, and from what."""

from __future__ import annotations

import datetime as dt
import re
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ratecore.durable import write_text
from ratecore.publish.report.parts import Mark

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
    """The folder has the last word: a deleted page is forgotten, and one of unknown origin counts as changed."""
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
