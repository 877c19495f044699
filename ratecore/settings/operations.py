"""[airflow], [fetch], [report] and [alerts]: when the service runs, what it downloads, and who is told of what."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator

from ratecore.settings.section import Section


def _cron(text: str) -> str:
    from croniter import croniter

    if len(text.split()) != 5 or not croniter.is_valid(text):
        raise ValueError('give the five fields of a cron line, such as "30 22 * * 1-5"')
    return text


_Cron = Annotated[str, AfterValidator(_cron)]


class AirflowSettings(Section):
    """The DAGs. Schedules are cron lines in UTC."""

    sweep_schedule: _Cron = Field("5 * * * *", description="When everything runs although no file has come.")
    deadline_schedule: _Cron = Field(
        "*/15 * * * *", description="When missing prices are looked for, and unsent alerts are tried again."
    )
    fetch_schedule: _Cron = Field("30 */2 * * *", description="When the ids under [fetch] are downloaded.")
    portfolio_batches: int = Field(
        4,
        ge=1,
        le=128,
        description="The most tasks that share the portfolios, or the dates of a backfill; about one a worker slot.",
    )


class ReportSettings(Section):
    """The morning report."""

    label: str = Field("", description="Shown at the top of every page, such as the desk's name.")


DEFAULT_VARIABLE = "RATECORE_ALERT_URL"


class RouteSettings(Section):
    """One place that alerts are sent to. Its address holds credentials, so it is read from the environment."""

    url_env: str = Field(DEFAULT_VARIABLE, description="Name of the environment variable that holds its Apprise URL.")
    min_severity: Literal["info", "warning", "critical"] = Field(
        "warning", description="The least severity that it takes: info, warning or critical."
    )
    subjects: tuple[str, ...] = Field(
        (),
        description="The portfolios (each with its children), curves and series that it takes; empty for all.",
    )

    @field_validator("url_env")
    @classmethod
    def _names_a_variable(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise ValueError("give the name of an environment variable, and put the address in that variable")
        return name

    @field_validator("subjects")
    @classmethod
    def _are_paths(cls, subjects: tuple[str, ...]) -> tuple[str, ...]:
        paths = tuple(subject.strip().strip("/") for subject in subjects)
        if not all(paths):
            raise ValueError("a subject cannot be blank; leave the list empty to take all")
        return paths


class AlertSettings(Section):
    """Delivery of alerts. With no routes, warnings and worse go to $RATECORE_ALERT_URL if that is set."""

    max_age_days: int = Field(
        7,
        ge=0,
        le=100_000,
        description="An alert about a date more calendar days ago than this is stored, not sent.",
    )
    report_url: str = Field(
        "", description="Where readers find the folder reports/, for the link in a message; empty for its path."
    )
    routes: dict[str, RouteSettings] = Field(default_factory=dict)


def _base_address(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or len(text.split()) != 1:
        raise ValueError("an address starts with https:// or http:// and a host")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("an address is recorded with each file, so it may hold neither credentials nor a query")
    return text.rstrip("/")


Address = Annotated[str, AfterValidator(_base_address)]


class Addresses(Section):
    """Each publisher's base address, for a mirror or in case it moves."""

    fedinvest: Address = Field("https://www.treasurydirect.gov/GA-FI/FedInvest", description="Treasury prices.")
    us_treasury: Address = Field(
        "https://home.treasury.gov/resource-center/data-chart-center/interest-rates", description="Par yields."
    )
    federal_reserve: Address = Field(
        "https://www.federalreserve.gov/data/yield-curve-tables", description="The Fed's curve."
    )
    fred: Address = Field("https://fred.stlouisfed.org/graph", description="Fed funds, US CPI and credit spreads.")
    new_york_fed: Address = Field("https://markets.newyorkfed.org/api/rates", description="SOFR and EFFR.")
    ecb: Address = Field("https://data-api.ecb.europa.eu/service/data", description="The AAA curve and the €STR.")
    ecb_rates: Address = Field("https://www.ecb.europa.eu/stats/eurofxref", description="The euro's exchange rates.")
    ptax: Address = Field("https://olinda.bcb.gov.br/olinda/servico/PTAX/versao/v1/odata", description="USD/BRL.")
    trm: Address = Field("https://www.datos.gov.co/resource", description="USD/COP.")
    b3: Address = Field("https://www.b3.com.br/pesquisapregao", description="DI1 futures, the IDI and its options.")
    anbima: Address = Field("https://www.anbima.com.br/informacoes/merc-sec/arqs", description="Brazil's bonds.")
    bcb: Address = Field("https://api.bcb.gov.br/dados/serie", description="CDI, Selic and IPCA.")
    banrep: Address = Field(
        "https://suameca.banrep.gov.co/estadisticas-economicas-back/rest/estadisticaEconomicaRestService",
        description="Colombia's curves and series.",
    )


class FetchSettings(Section):
    """Downloads from the publishers."""

    ids: tuple[str, ...] = Field(
        (), description='Curves and series that the scheduled download keeps up to date, such as ["usd.treasury"].'
    )
    timeout_seconds: float = Field(
        60, gt=0, le=3600, description="How long a publisher may stay silent. A whole download may take ten times this."
    )
    retries: int = Field(3, ge=0, le=10, description="Further attempts after a download fails.")
    retry_wait_seconds: float = Field(2, ge=0, le=60, description="The wait before the first retry; it then doubles.")
    user_agent: str = Field(
        "", pattern=r"^[ -~]*$", description="Sent with each request. By default the HTTP library's own, then ours."
    )
    ca_file: str = Field(
        "", description="A PEM file of certificates to trust beside the usual ones, absolute or within the workspace."
    )
    addresses: Addresses = Field(default_factory=Addresses, description="Each publisher's base address.")
