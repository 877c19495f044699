"""All of ratecore.toml."""

import re
from functools import cached_property
from typing import Any

from pydantic import Field

from ratecore.conventions.futures import Contract
from ratecore.conventions.markets import Market, SeriesTable
from ratecore.products.trades import Conventions
from ratecore.settings.contracts import ContractSettings, contracts_of
from ratecore.settings.deadlines import DeadlineSettings
from ratecore.settings.layouts import LayoutSettings
from ratecore.settings.markets import MarketSettings, SeriesSettings, markets_of, series_of
from ratecore.settings.models import (
    CovarianceSettings,
    GaussianSettings,
    RealRateSettings,
    ShortRateSettings,
    TermPremiumSettings,
)
from ratecore.settings.operations import AirflowSettings, AlertSettings, FetchSettings, ReportSettings
from ratecore.settings.prices import CheckSettings, CurveSettings
from ratecore.settings.regulation import RegulationSettings
from ratecore.settings.risk import PortfolioSettings, RiskSettings
from ratecore.settings.section import Section

_URL_SECRETS = re.compile(r'(://)(?:[^/"]*@)?([^"?]*)(?:\?[^"]*)?')


class Settings(Section):
    curves: CurveSettings = CurveSettings()
    checks: CheckSettings = CheckSettings()
    risk: RiskSettings = RiskSettings()
    regulation: RegulationSettings = RegulationSettings()
    covariance: CovarianceSettings = CovarianceSettings()
    term_premium: TermPremiumSettings = TermPremiumSettings()
    short_rate: ShortRateSettings = ShortRateSettings()
    real_rate: RealRateSettings = RealRateSettings()
    gaussian: GaussianSettings = GaussianSettings()
    fetch: FetchSettings = FetchSettings()
    report: ReportSettings = ReportSettings()
    alerts: AlertSettings = AlertSettings()
    deadlines: DeadlineSettings = DeadlineSettings()
    airflow: AirflowSettings = AirflowSettings()
    portfolios: dict[str, PortfolioSettings] = Field(default_factory=dict)
    layouts: dict[str, LayoutSettings] = Field(default_factory=dict)
    markets: dict[str, MarketSettings] = Field(default_factory=dict)
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    contracts: dict[str, ContractSettings] = Field(default_factory=dict)

    @cached_property
    def all_markets(self) -> dict[str, Market]:
        return markets_of(self.markets, self.series)

    @cached_property
    def all_series(self) -> SeriesTable:
        return series_of(self.series, self.markets)

    @cached_property
    def all_contracts(self) -> dict[str, Contract]:
        return contracts_of(self.contracts, self.all_series)

    def conventions(self, top: str = "") -> Conventions:
        """For the trades of a tree."""
        return Conventions(self.all_markets, self.all_series, self.currency_of(top), self.all_contracts)

    def currency_of(self, top: str) -> str | None:
        """That in which a tree reports, if it is set."""
        return self.portfolios[top].currency if top in self.portfolios else None

    def for_reading(self) -> dict[str, Any]:
        """All that bears on how a file is read."""
        return self.model_dump(
            mode="json", include={"layouts", "markets", "series", "contracts"}, exclude_defaults=True
        )

    def for_the_record(self) -> str:
        """JSON for the store, without any credentials or query that an address may carry."""
        return _URL_SECRETS.sub(r"\1\2", self.model_dump_json())
