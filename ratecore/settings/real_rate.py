"""[real_rate]: which real rates are built, and on how much history their process is estimated."""

from collections.abc import Collection
from typing import Self

from pydantic import Field, model_validator

from ratecore.settings.section import Section, check_known

PRESETS = {"cop.dtf": ("cop.uvr", "cop.cpi"), "cop.dtf_monthly": ("cop.uvr", "cop.cpi")}


class RealSeriesSettings(Section):
    """A real rate, under the id of its nominal rate. cop.dtf and cop.dtf_monthly are preset."""

    price_index: tuple[str, ...] = Field(
        description="Ids of price indices; each month takes the first that has it. An empty list turns a preset off."
    )


class RealRateSettings(Section):
    """Real rates, and the process by which caps, floors and collars on them are valued."""

    enabled: bool = Field(True, description="Whether the nightly run builds real rates and estimates their process.")
    window_months: int = Field(240, ge=24, le=1200, description="Months in each estimate.")
    min_months: int = Field(60, ge=24, description="Months needed before the first estimate.")
    series: dict[str, RealSeriesSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _minimum_fits_the_window(self) -> Self:
        if self.min_months > self.window_months:
            raise ValueError("min_months cannot be more than window_months")
        return self

    @property
    def price_indices(self) -> dict[str, tuple[str, ...]]:
        """By nominal series, the user's own first."""
        own = {nominal: section.price_index for nominal, section in self.series.items()}
        merged = own | {nominal: indices for nominal, indices in PRESETS.items() if nominal not in own}
        return {nominal: indices for nominal, indices in merged.items() if indices}

    def check_ids(self, curves: Collection[str], series: Collection[str]) -> None:
        for nominal, own in self.series.items():
            check_known("real_rate.series", nominal, series)
            for index in own.price_index:
                check_known(f'real_rate.series."{nominal}".price_index', index, series)
