"""[risk]: the VaR methods, stress scenarios and limits."""

import datetime as dt
import difflib
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import tenor_years
from ratecore.errors import RatecoreError
from ratecore.risk.methods import METHODS
from ratecore.risk.rules import BASEL_SHOCKS, BASEL_SIZES, BaselSizes, Rules, StressRules, UserShift
from ratecore.settings.limits import LimitChange, LimitSettings, limits_of
from ratecore.settings.markets import Currency
from ratecore.settings.section import Section, check_known

_DEFAULT = Rules()


def _known_method(name: str) -> str:
    if name not in METHODS:
        nearest = difflib.get_close_matches(name, METHODS, 1, 0)[0]
        raise ValueError(f"there is no method {name!r}; the nearest is {nearest}")
    return name


Method = Annotated[str, AfterValidator(_known_method)]
Confidence = Annotated[float, Field(gt=0.5, lt=1)]
Rise = Annotated[float, Field(gt=-100, le=1000)]
BasisPoints = Annotated[float, Field(ge=-10_000, le=10_000)]


class BaselSettings(Section):
    """Sizes of the Basel shocks for the currency in the heading, such as COP. The Committee's 21 are built in."""

    parallel_bp: float = Field(gt=0, le=10_000, description="The parallel shock.")
    short_bp: float = Field(gt=0, le=10_000, description="The short-rate shock.")
    long_bp: float = Field(gt=0, le=10_000, description="The long-rate shock.")

    @property
    def sizes(self) -> BaselSizes:
        return BaselSizes(*(size * BASIS_POINT for size in (self.parallel_bp, self.short_bp, self.long_bp)))


class ShiftSettings(Section):
    """A stress scenario of your own, named in the heading."""

    rates_bp: BasisPoints | dict[str, BasisPoints] = Field(
        0.0, description='A parallel shift of zero rates, or shifts by tenor such as {"2Y" = 50, "10Y" = 100}.'
    )
    volatility_bp: BasisPoints = Field(0.0, description="Added to each option's volatility.")
    spread_bp: BasisPoints = Field(0.0, description="Added to the spread of each bond that has a price or a spread.")
    inflation_bp: BasisPoints = Field(0.0, description="Added to breakeven rates, so taken from real ones.")
    fx_pct: Rise | dict[Currency, Rise] = Field(
        0.0, description="The rise of every other currency against a tree's own, or of each, such as {EUR = -10}."
    )
    curves: tuple[str, ...] = Field(
        (), description="The curves that it moves; all if empty. `fx_pct` applies to every position."
    )

    @model_validator(mode="after")
    def _tenors_are_sound(self) -> Self:
        try:
            tenors = self.shift.tenors
        except RatecoreError as error:
            raise ValueError(str(error)) from None
        if not tenors or len(set(tenors)) < len(tenors):
            raise ValueError("rates_bp must name at least one tenor, and each only once")
        return self

    @property
    def shift(self) -> UserShift:
        by_tenor = self.rates_bp if isinstance(self.rates_bp, dict) else {"1Y": self.rates_bp}
        points = sorted((tenor_years(tenor), size * BASIS_POINT) for tenor, size in by_tenor.items())
        tenors, shifts = tuple(point[0] for point in points), tuple(point[1] for point in points)
        curves = tuple(map(str.lower, self.curves))
        volatility, spread, inflation = (
            bp * BASIS_POINT for bp in (self.volatility_bp, self.spread_bp, self.inflation_bp)
        )
        rises = self.fx_pct if isinstance(self.fx_pct, dict) else {"": self.fx_pct}
        fx = {currency: rise / 100 for currency, rise in sorted(rises.items()) if rise}
        return UserShift(tenors, shifts, volatility, curves, spread, inflation, fx)


class StressSettings(Section):
    """Stress scenarios beside the six Basel shocks."""

    windows: int = Field(_DEFAULT.stress.windows, ge=0, le=50, description="How many of the worst past windows.")
    window_days: int = Field(_DEFAULT.stress.window_days, ge=1, le=260, description="Business days in a window.")
    basel: dict[str, BaselSettings] = Field(default_factory=dict)
    shifts: dict[str, ShiftSettings] = Field(default_factory=dict)

    @field_validator("shifts")
    @classmethod
    def _names_are_free(cls, shifts: dict[str, ShiftSettings]) -> dict[str, ShiftSettings]:
        for name in shifts:
            if name in BASEL_SHOCKS or re.fullmatch(r"historical_\d+", name):
                raise ValueError(f"{name} is the name of a built-in scenario")
        return shifts

    @property
    def rules(self) -> StressRules:
        basel = BASEL_SIZES | {currency.upper(): each.sizes for currency, each in sorted(self.basel.items())}
        shifts = {name: each.shift for name, each in sorted(self.shifts.items())}
        return StressRules(basel, shifts, self.windows, self.window_days)


class PortfolioSettings(Section):
    """The top-level portfolio in the heading, with all its children."""

    currency: Currency | None = Field(
        None, description="That of all its figures. Without it a portfolio must hold one currency, and reports in that."
    )
    reference: str | None = Field(
        None, description="The portfolio that its relative VaR and tracking error are against."
    )
    closed_end: bool = Field(False, description="Under rule 18f-4, it is a closed-end fund with preferred stock.")
    tier_1: float | None = Field(None, gt=0, description="Tier 1 capital, for the banking book's outlier test.")


class PositionSettings(Section):
    """When positions are doubted."""

    lag_days: int = Field(0, ge=0, le=10, description="Weekdays by which daily snapshots may trail the prices.")
    standing: tuple[str, ...] = Field(
        (), description="Portfolios whose snapshot is never overdue, with their children."
    )
    confirmed: tuple[str, ...] = Field(
        (), description="Ids of positions that are not `questioned`, `unmarked` or `concentrated`."
    )


class MethodChange(Section):
    """The official method from a date on."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: dt.date = Field(alias="from", description="The first date on which it holds.")
    official_method: Method = Field(description="As under [risk].")


class RiskSettings(Section):
    """Value at risk and expected shortfall. The official figure is computed whether or not the lists name it."""

    methods: tuple[Method, ...] = Field(tuple(METHODS), description="The VaR methods to run.")
    confidences: tuple[Confidence, ...] = Field(_DEFAULT.confidences, description="The confidence levels.")
    horizons: tuple[Annotated[int, Field(ge=1, le=250)], ...] = Field(
        _DEFAULT.horizons, description="The horizons, in business days."
    )
    official_method: Method = Field(
        _DEFAULT.official_method, description="The method behind limits, alerts and contributions."
    )
    official_confidence: Confidence = Field(_DEFAULT.official_confidence, description="Its confidence level.")
    window_days: int = Field(_DEFAULT.window, ge=20, le=10_000, description="Past moves in fhs and historical.")
    min_days: int | None = Field(
        None, ge=20, description="Past moves that they need; by default 250, or the window if that is shorter."
    )
    decays: tuple[Annotated[float, Field(ge=0.5, lt=1)], ...] = Field(
        _DEFAULT.decays,
        min_length=1,
        description="fhs averages one EWMA variance for each; [0.94] is the classic rule.",
    )
    spreads: bool = Field(
        True, description="Each marked bond's own spread is a risk factor. If false they stand still."
    )
    long_horizons: Literal["auto", "filtered", "square_root"] = Field(
        _DEFAULT.long_horizons,
        description="How fhs goes beyond one day: by filtered scenarios of that length, by the square root of time, "
        "or (auto) by the first for a portfolio with spread factors and by the second for any other.",
    )
    monte_carlo_draws: int = Field(_DEFAULT.draws, ge=100, le=200_000, description="Scenarios in monte_carlo.")
    monte_carlo_degrees_of_freedom: float = Field(
        _DEFAULT.degrees_of_freedom, gt=2, description="Of its Student-t shocks; fewer give fatter tails."
    )
    monte_carlo_covariance: Literal["direct_ewma", "indirect_ewma", "indirect_garch", "direct_garch"] = Field(
        "direct_ewma", description="The covariance that it draws from."
    )
    stress: StressSettings = Field(default_factory=lambda: StressSettings.model_validate({}))
    positions: PositionSettings = Field(default_factory=lambda: PositionSettings.model_validate({}))
    limits: dict[str, LimitSettings] = Field(default_factory=dict)
    limit_changes: tuple[LimitChange, ...] = ()
    method_changes: tuple[MethodChange, ...] = ()

    def check_ids(self, markets: Mapping[str, object], series: Mapping[str, object]) -> None:
        for section in (*self.limits.values(), *self.limit_changes):
            for curve in filter(None, (name.rpartition(" ")[0] for name in section.key_rates)):
                check_known("key_rates under [risk.limits]", curve, markets)

    @model_validator(mode="after")
    def _minimum_fits_the_window(self) -> Self:
        if (self.min_days or 0) > self.window_days:
            raise ValueError("min_days cannot be more than window_days")
        return self

    @cached_property
    def rules(self) -> Rules:
        """Before any dated change."""
        return self.rules_on(dt.date.min)

    @property
    def change_dates(self) -> list[dt.date]:
        return sorted({*(each.first for each in self.limit_changes), *(each.first for each in self.method_changes)})

    def rules_on(self, date: dt.date) -> Rules:
        limits = {name: [each] for name, each in self.limits.items()}
        for change in sorted(self.limit_changes, key=lambda each: each.first):
            if change.first <= date:
                limits.setdefault(change.portfolio, []).append(change)
        changes = sorted(self.method_changes, key=lambda each: each.first)
        official = [self.official_method, *(each.official_method for each in changes if each.first <= date)]
        return Rules(
            methods=tuple(name for name in METHODS if name in (*self.methods, *official)),
            confidences=tuple(sorted({*self.confidences, self.official_confidence})),
            horizons=tuple(sorted({1, *self.horizons})),
            official_method=official[-1],
            official_confidence=self.official_confidence,
            window=self.window_days,
            min_history=self.min_days or min(_DEFAULT.min_history, self.window_days),
            decays=self.decays,
            long_horizons=self.long_horizons,
            draws=self.monte_carlo_draws,
            degrees_of_freedom=self.monte_carlo_degrees_of_freedom,
            simulated_covariance=self.monte_carlo_covariance,
            stress=self.stress.rules,
            limits={name: limits_of(each) for name, each in sorted(limits.items())},
        )
