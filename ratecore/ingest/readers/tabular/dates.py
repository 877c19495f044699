"""Dates as people write them: numeric in any order, with month names, with a time of day, or as Excel's serials."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache

from ratecore.ingest.readers.tabular.grid import Cell

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1900, 2199
OBSERVED_FROM = 1946
"""Two-digit years of observations fall in the century that starts here; US price indices go back to 1947."""

Readings = tuple[dt.date | None, dt.date | None, dt.date | None]
"""A cell's date under each of ORDERS, or None where that order gives no date."""

_NONE: Readings = (None, None, None)
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_MONTH_NAMES = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
}
_TIME = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?$"
)
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED = re.compile(r"(?:(\d{1,4})[-/., ]*([a-z]+)|([a-z]+)[-/., ]*(\d{1,2})(?!\d))[-/., ]*(\d{1,4})", re.ASCII)
_MONTH = re.compile(r"(\d{4})[-/m](\d\d?)|(\d\d?|[a-z]+)[-/ ](\d{4})", re.ASCII)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?|\d{8}(?:\.0)?", re.ASCII)
_IN_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_. ]\d\d?[-_. ]\d\d?(?!\d)|(?:19|20)\d{6}(?=\d{4}(?:\d\d)?(?!\d)|(?!\d))"
    r"|\d\d?[-_. ]\d\d?[-_. ](?:19|20)\d\d(?!\d)|\d\d?[-_ ]?[A-Za-z]{3}[-_ ]?(?:19|20)\d\d(?!\d))"
)


def plain(text: str) -> str:
    """Lower case, without accents, and with single ordinary spaces."""
    decomposed = text if text.isascii() else unicodedata.normalize("NFKD", text)
    return " ".join("".join(c for c in decomposed if unicodedata.category(c) not in ("Mn", "Cf")).lower().split())


@lru_cache(maxsize=32_768)
def readings(cell: Cell, century_from: int = OBSERVED_FROM) -> Readings:
    """A two-digit year is placed in the hundred years that start at `century_from`."""
    if isinstance(cell, dt.date):
        return _certain(_date(cell.year, cell.month, cell.day))
    if isinstance(cell, int | float):
        return _certain(_from_number(cell))
    if not isinstance(cell, str) or len(cell) > 60:
        return _NONE
    if iso := _ISO.fullmatch(cell):
        return _certain(_date(int(iso[1]), int(iso[2]), int(iso[3])))
    text = _FILLER.sub("", _TIME.sub("", plain(cell).replace("–", "-").replace("‐", "-"))).strip(" '")
    if _SERIAL.fullmatch(text):
        return _certain(_from_number(float(text.replace(",", "."))))
    if numeric := _NUMERIC.fullmatch(text):
        return _from_digits(numeric[1], numeric[3], numeric[4], numeric[2], century_from)
    if (named := _NAMED.fullmatch(text)) and (month := _MONTHS.get(named[2] or named[3])):
        day, year = named[1] or named[4], named[5]
        if len(day) == 4:
            day, year = year, day
        return _certain(_date(_year(year, century_from), month, int(day)))
    return _NONE


def month_of(cell: Cell) -> dt.date | None:
    """The first day of a month written without a day: 2024-01, 01/2024, 2024M01 or Jan 2024."""
    match = _MONTH.fullmatch(plain(cell)) if isinstance(cell, str) and len(cell) < 20 else None
    if match is None:
        return None
    month = match[2] or match[3]
    return _date(int(match[1] or match[4]), int(month) if month.isdigit() else _MONTHS.get(month, 0), 1)


def date_in_name(name: str, order: str | None = None) -> dt.date | None:
    """The one date in a file's name, else in that of the folder or archive around it. None if it is in doubt."""
    for part in reversed(name.split("/")):
        days: set[dt.date] = set()
        for text in _IN_NAME.findall(part):
            day_first, month_first, _ = readings(re.sub("[_. ]", "-", text))
            chosen = {"dmy": day_first, "mdy": month_first}.get(order or "")
            days |= {chosen} if chosen else {day for day in (day_first, month_first) if day}
        if days:
            return days.pop() if len(days) == 1 else None
    return None


def _from_digits(first: str, second: str, third: str, mark: str, century_from: int) -> Readings:
    year_first = _date(_year(first, century_from), int(second), int(third)) if len(third) <= 2 else None
    if len(first) > 2:
        return _certain(year_first)
    year = _year(third, century_from)
    # 24-01-15 may well be an ISO date without its century; 24/01/15 and 24.01.15 are not written so in our markets.
    return (
        _date(year, int(second), int(first)),
        _date(year, int(first), int(second)),
        year_first if mark == "-" else None,
    )


def _from_number(number: float) -> dt.date | None:
    if 10_000 <= number < 100_000:
        return _EXCEL_EPOCH + dt.timedelta(days=int(number))
    if 1e7 <= number < 1e8 and number == int(number):
        return _date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    return None


def _year(digits: str, century_from: int) -> int:
    return century_from + (int(digits) - century_from) % 100 if len(digits) == 2 else int(digits)


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    except ValueError:
        return None


def _certain(date: dt.date | None) -> Readings:
    return date, date, date
