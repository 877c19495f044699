"""All of ratecore.toml."""

import importlib
import importlib.util
import re
from functools import cached_property

from pydantic import Field, create_model

from ratecore.conventions.markets import Market, Series
from ratecore.settings.markets import MarketSettings, SeriesSettings, markets_of, series_of
from ratecore.settings.section import Section

_URL_SECRETS = re.compile(r'(://)(?:[^/"]*@)?([^"?]*)(?:\?[^"]*)?')


class _Settings(Section):
    markets: dict[str, MarketSettings] = Field(default_factory=dict)
    series: dict[str, SeriesSettings] = Field(default_factory=dict)

    @cached_property
    def all_markets(self) -> dict[str, Market]:
        return markets_of(self.markets)

    @cached_property
    def all_series(self) -> dict[str, Series]:
        return series_of(self.series)

    def for_the_record(self) -> str:
        """JSON for the store, without any credentials or query that an address may carry."""
        return _URL_SECRETS.sub(r"\1\2", self.model_dump_json())


_SECTIONS = dict(
    curves="Curve",
    risk="Risk",
    covariance="Covariance",
    term_premium="TermPremium",
    short_rate="ShortRate",
    real_rate="RealRate",
    gaussian="Gaussian",
    checks="Check",
    fetch="Fetch",
    alerts="Alert",
    deadlines="Deadline",
    report="Report",
    airflow="Airflow",
)
_found = {
    name: getattr(importlib.import_module(f"ratecore.settings.{name}"), f"{kind}Settings")
    for name, kind in _SECTIONS.items()
    if importlib.util.find_spec(f"ratecore.settings.{name}")
}
Settings = create_model("Settings", __base__=_Settings, **{n: (k, Field(default_factory=k)) for n, k in _found.items()})
