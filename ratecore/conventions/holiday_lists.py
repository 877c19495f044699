"""The holidays of each named calendar, taken from the `holidays` package when first needed."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import cache

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, as_dates, day_of_month, month_number
from ratecore.errors import RatecoreError

YEARS = range(1950, 2101)
BRAZIL_BEFORE_2024 = "brazil_before_2024"


def _sorted(days: Iterable[date | str]) -> Dates:
    return as_dates(sorted(days))


def _exchange(code: str, years: range = YEARS) -> Dates:
    import holidays

    return _sorted(holidays.financial_holidays(code, years=years))


def _us_federal(years: range) -> Dates:
    """Federal holidays as banks keep them: Sunday's moves to Monday, and Saturday's is lost."""
    import holidays

    days = _sorted(holidays.country_holidays("US", years=years, observed=False, categories=("government",)))
    return np.where(np.is_busday(days, weekmask="Sun"), days + ONE_DAY, days)


def _fed() -> Dates:
    return np.union1d(_us_federal(range(YEARS.start, 1999)), _exchange("XFED"))


def _us_government_bond() -> Dates:
    """SIFMA's closures. Before its list starts in 1996, those of banks and, from 1971, of the stock exchange."""
    early = [_us_federal(range(YEARS.start, 1996)), _exchange("XNYS", range(1971, 1996))]
    closed = np.concatenate([*early, _exchange("XSIF"), _sorted(["2001-09-11"])])
    return np.setdiff1d(closed, _sorted(["1996-04-05"]))  # a Good Friday for which the Treasury published yields


def _brazil() -> Dates:
    """ANBIMA's national holidays: the exchange's list without its own year-end closures."""
    days = _exchange("BVMF")
    return days[(month_number(days) % 12 != 11) | (day_of_month(days) == 25)]


def _brazil_before_2024() -> Dates:
    """ANBIMA's list until a law of December 2023 made 20 November a national holiday."""
    return np.setdiff1d(holiday_list("brazil"), _sorted(f"{year}-11-20" for year in YEARS))


def _b3() -> Dates:
    """National holidays, 24 December, the year's last weekday, and São Paulo's holidays until 2021."""
    sao_paulo = [f"{year}-01-25" for year in range(YEARS.start, 2022)]
    sao_paulo += [f"{year}-07-09" for year in range(1997, 2022) if year != 2020]
    sao_paulo += [f"{year}-11-20" for year in range(2006, 2020)]
    sao_paulo += ["2014-06-12"]  # the opening match of the World Cup
    christmas_eves = _sorted(f"{year}-12-24" for year in YEARS)
    return np.unique(np.concatenate([holiday_list("brazil"), _sorted(sao_paulo), _last_weekdays(), christmas_eves]))


def _colombia_market() -> Dates:
    """National holidays and the year's last weekday, on which TES do not trade."""
    return np.union1d(holiday_list("colombia"), _last_weekdays())


def _last_weekdays() -> Dates:
    return np.busday_offset(_sorted(f"{year}-12-31" for year in YEARS), 0, roll="preceding")


def _by_code(name: str) -> Dates:
    """A country (``MX``), one of its regions (``CA-ON``) or an exchange (``XLON``)."""
    import holidays

    country, _, region = name.upper().partition("-")
    try:
        return _sorted(holidays.country_holidays(country, subdiv=region or None, years=YEARS))
    except (NotImplementedError, TypeError):
        raise RatecoreError(
            f"unknown calendar {name!r}: use one of {', '.join(NAMED)}, a country code such as MX, "
            "a region such as CA-ON, or an exchange code such as XLON"
        ) from None


NAMED: dict[str, Callable[[], Dates]] = {
    "weekdays": lambda: _sorted([]),
    "us_government_bond": _us_government_bond,
    "fed": _fed,
    "target": lambda: _exchange("XECB"),
    "brazil": _brazil,
    "b3": _b3,
    "colombia": lambda: _by_code("CO"),
    "colombia_market": _colombia_market,
}


@cache
def holiday_list(name: str) -> Dates:
    """The holidays of a calendar from 1950 to 2100, in order. Some may fall on weekends."""
    if name == BRAZIL_BEFORE_2024:
        return _brazil_before_2024()
    return NAMED[name]() if name in NAMED else _by_code(name)
