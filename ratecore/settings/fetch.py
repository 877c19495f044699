"""[fetch]: what is downloaded on a schedule, and from where."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from ratecore.settings.section import Section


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
    fred: Address = Field("https://fred.stlouisfed.org/graph", description="Fed funds and US CPI.")
    new_york_fed: Address = Field("https://markets.newyorkfed.org/api/rates", description="SOFR and EFFR.")
    ecb: Address = Field("https://data-api.ecb.europa.eu/service/data", description="The AAA curve and the €STR.")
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
    addresses: Addresses = Field(default_factory=Addresses, description="Each publisher's base address.")
