"""For each preset, the requests that bring a set of days. A new download is one entry in FEEDS."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ratecore.conventions.markets import CDI, DI_CURVE
from ratecore.ingest.readers.publishers import banrep, ecb

Days = Sequence[dt.date]
"""In ascending order."""

ECB_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "6Y", "7Y", "8Y", "9Y", "10Y", "15Y", "20Y", "30Y")
_BCB_WINDOW_YEARS = 10
_ECB_WINDOW_YEARS = 2


@dataclass(frozen=True)
class Request:
    path: str
    """What follows the publisher's base address."""
    file_name: str
    """The reply is kept under this name, which gives a FedInvest file its date and an SGS file its series."""
    form: tuple[tuple[str, str], ...] = ()
    """Posted if there is one."""
    token_page: str | None = None
    """The page that gives the cookie and the hidden `_csrf` field that the form needs."""
    span: tuple[dt.date, dt.date] | None = None
    """The first and last of the days that it is for."""


@dataclass(frozen=True)
class Feed:
    publisher: str
    """Its name in the settings' addresses."""
    table: str
    requests: Callable[[Days], Iterator[Request]]
    since: dt.date
    until: dt.date = dt.date.max
    file_a_day: bool = False
    whole_history: bool = False
    """Each reply holds all there is, so an empty one is a failure rather than a holiday."""
    absent_is_404: bool = False
    days_served: int | None = None
    """Only so many of the latest business days can be had."""
    rows_a_day: int = 1
    """A stored day with fewer rows is incomplete."""
    start_unknown: bool = False
    """The publisher may not go back to `since`, so days are asked for from the latest until they run out."""


def _fedinvest(days: Days) -> Iterator[Request]:
    for day in days:
        date = {"priceDateDay": str(day.day), "priceDateMonth": str(day.month), "priceDateYear": str(day.year)}
        form = (*date.items(), ("fileType", "csv"), ("csv", "CSV FORMAT"))
        yield Request("securityPriceDetail", f"securityprice_{day}.csv", form, "selectSecurityPriceDate", (day, day))


def _par_yields(days: Days) -> Iterator[Request]:
    for year in sorted({day.year for day in days}):
        own = [day for day in days if day.year == year]
        query = f"type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv"
        yield Request(
            f"daily-treasury-rates.csv/{year}/all?{query}", f"daily-treasury-rates_{year}.csv", span=(own[0], own[-1])
        )


def _windows(days: Days, years: int) -> Iterator[tuple[dt.date, dt.date]]:
    """The first and last of each run of days that spans under so many years."""
    first = last = days[0]
    for day in days:
        if (day - first).days >= 365 * years:
            yield first, last
            first = day
        last = day
    yield first, last


def _whole(publisher: str, table: str, since: dt.date, *requests: Request, until: dt.date = dt.date.max) -> Feed:
    return Feed(publisher, table, lambda _: iter(requests), since, until, whole_history=True, rows_a_day=len(requests))


def _fred(code: str, since: dt.date, until: dt.date = dt.date.max) -> Feed:
    return _whole("fred", "fixings", since, Request(f"fredgraph.csv?id={code}", f"{code}.csv"), until=until)


def _new_york_fed(rate: str, since: dt.date) -> Feed:
    def requests(days: Days) -> Iterator[Request]:
        name = f"nyfed_{rate.rpartition('/')[2]}_{days[0]}_{days[-1]}.json"
        yield Request(f"{rate}/search.json?startDate={days[0]}&endDate={days[-1]}", name, span=(days[0], days[-1]))

    return Feed("new_york_fed", "fixings", requests, since)


def _ecb(table: str, keys: str, since: dt.date) -> Feed:
    flow, _, key = keys.partition(".")

    def requests(days: Days) -> Iterator[Request]:
        for first, last in _windows(days, _ECB_WINDOW_YEARS):
            query = f"format=csvdata&startPeriod={first}&endPeriod={last}"
            yield Request(f"{flow}/{key}?{query}", f"ecb_{flow}_{first}_{last}.csv", span=(first, last))

    return Feed("ecb", table, requests, since, absent_is_404=True, rows_a_day=keys.count("+") + 1)


def _b3(table: str, pattern: str, since: dt.date, until: dt.date = dt.date.max) -> Feed:
    def requests(days: Days) -> Iterator[Request]:
        for day in reversed(days):
            name = day.strftime(pattern)
            # The reply is a zip whatever it was asked for, and is not kept under the name of a program.
            yield Request(f"download?filelist={name}", name.replace(".ex_", ".zip"), span=(day, day))

    return Feed("b3", table, requests, since, until, file_a_day=True, start_unknown=True)


def _anbima(days: Days) -> Iterator[Request]:
    return (Request(f"ms{day:%y%m%d}.txt", f"ms{day:%y%m%d}.txt", span=(day, day)) for day in days)


def _bcb(code: int, since: dt.date) -> Feed:
    def requests(days: Days) -> Iterator[Request]:
        for first, last in _windows(days, _BCB_WINDOW_YEARS):
            query = f"formato=json&dataInicial={first:%d/%m/%Y}&dataFinal={last:%d/%m/%Y}"
            yield Request(
                f"bcdata.sgs.{code}/dados?{query}", f"bcdata.sgs.{code}_{first}_{last}.json", span=(first, last)
            )

    return Feed("bcb", "fixings", requests, since, absent_is_404=True)


def _banrep(subject: str, table: str, since: dt.date, data_type: int = 1) -> Feed:
    requests = [
        Request(f"consultaInformacionSerieXTipoDato?idSerie={code}&tipoDato={data_type}", f"suameca_{code}.json")
        for code, item in banrep.PORTAL_IDS.items()
        if item.subject == subject
    ]
    return _whole("banrep", table, since, *requests)


def _ptax(days: Days) -> Iterator[Request]:
    for first, last in _windows(days, _BCB_WINDOW_YEARS):
        call = "CotacaoDolarPeriodo(dataInicial=@dataInicial,dataFinalCotacao=@dataFinalCotacao)"
        query = f"@dataInicial='{first:%m-%d-%Y}'&@dataFinalCotacao='{last:%m-%d-%Y}'&$format=json"
        yield Request(f"{call}?{query}", f"ptax_{first}_{last}.json", span=(first, last))


def _trm(days: Days) -> Iterator[Request]:
    """A day's trading sets the rate that is valid from a later one."""
    query = f"$where=vigenciadesde%3E'{days[0]}T00:00:00'&$order=vigenciadesde&$limit=50000"
    yield Request(f"32sa-8pi3.json?{query}", f"trm_{days[0]}_{days[-1]}.json", span=(days[0], days[-1]))


_day = dt.date.fromisoformat

FEEDS: dict[str, tuple[Feed, ...]] = {
    "usd.treasury": (Feed("fedinvest", "bond_quotes", _fedinvest, _day("2008-01-01"), file_a_day=True),),
    "usd.par": (Feed("us_treasury", "rate_quotes", _par_yields, _day("1990-01-01")),),
    "usd.gsw": (
        _whole("federal_reserve", "parameter_quotes", _day("1961-06-14"), Request("feds200628.csv", "feds200628.csv")),
    ),
    "usd.effr": (
        _fred("DFF", _day("1954-07-01"), until=_day("2016-02-29")),
        _new_york_fed("unsecured/effr", _day("2016-03-01")),
    ),
    "usd.fedfunds": (_fred("FEDFUNDS", _day("1954-07-01")),),
    "usd.sofr": (_new_york_fed("secured/sofr", _day("2018-04-02")),),
    "usd.cpi": (_fred("CPIAUCSL", _day("1947-01-01")),),
    "usd.cpi_nsa": (_fred("CPIAUCNS", _day("1913-01-01")),),
    "usd.credit_aaa": (_fred("BAMLC0A1CAAA", _day("1996-12-31")),),
    "usd.credit_ig": (_fred("BAMLC0A0CM", _day("1996-12-31")),),
    "usd.credit_bbb": (_fred("BAMLC0A4CBBB", _day("1996-12-31")),),
    "usd.credit_hy": (_fred("BAMLH0A0HYM2", _day("1996-12-31")),),
    "EUR/USD": (
        _whole("ecb_rates", "fixings", _day("1999-01-04"), Request("eurofxref-hist.zip", "eurofxref-hist.zip")),
    ),
    "USD/BRL": (Feed("ptax", "fixings", _ptax, _day("2000-01-03")),),
    "USD/COP": (Feed("trm", "fixings", _trm, _day("1991-12-02")),),
    "eur.aaa": (_ecb("rate_quotes", ecb.SPOT_RATES + "+SR_".join(ECB_TENORS), _day("2004-09-06")),),
    "eur.estr": (_ecb("fixings", ecb.SHORT_TERM_RATE, _day("2019-10-01")),),
    "brl.gov": (
        Feed("anbima", "bond_quotes", _anbima, _day("2000-01-01"), file_a_day=True, absent_is_404=True, days_served=7),
    ),
    DI_CURVE: (_b3("future_quotes", "SPRD%y%m%d.zip", _day("2018-01-02")),),
    CDI: (_bcb(12, _day("1986-03-01")),),
    "brl.selic": (_bcb(11, _day("1986-06-04")),),
    "brl.ipca": (_bcb(433, _day("1980-01-01")),),
    "brl.idi2003": (
        _b3("fixings", "ID%y%m%d.ex_", _day("2003-01-02")),
        _b3("option_quotes", "RE%y%m%d.ex_", _day("2003-01-02"), until=_day("2009-01-01")),
    ),
    "brl.idi2009": (
        _b3("fixings", "ID%y%m%d.ex_", _day("2009-01-02")),
        _b3("option_quotes", "RE%y%m%d.ex_", _day("2009-01-02")),
    ),
    "cop.tes": (_banrep("cop.tes", "rate_quotes", _day("2003-01-02")),),
    "cop.tes_uvr": (_banrep("cop.tes_uvr", "rate_quotes", _day("2003-01-02")),),
    "cop.tib": (_banrep("cop.tib", "fixings", _day("1995-03-31")),),
    "cop.ibr": (_banrep("cop.ibr", "fixings", _day("2008-01-02")),),
    "cop.dtf": (_banrep("cop.dtf", "fixings", _day("1984-01-16")),),
    "cop.uvr": (_banrep("cop.uvr", "fixings", _day("1993-01-01")),),
    "cop.cpi": (_banrep("cop.cpi", "fixings", _day("1954-07-01"), data_type=9),),
}
