"""The choices behind a risk run, with their defaults. Rates are decimals, and days are business days."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class BaselSizes:
    parallel: float
    short: float
    long: float


_FIGURE_NAMES = {
    "var": "VaR",
    "es": "ES",
    "dv01": "DV01",
    "stressed_var": "stressed VaR",
    "frtb_es": "FRTB ES",
    "eve_loss": "loss of economic value",
    "ucits_var": "UCITS VaR",
    "sec_18f4_var": "rule 18f-4 VaR",
}
# Multiples of the parallel, short and long shocks.
BASEL_SHOCKS = {
    "parallel_up": (1.0, 0.0, 0.0),
    "parallel_down": (-1.0, 0.0, 0.0),
    "short_up": (0.0, 1.0, 0.0),
    "short_down": (0.0, -1.0, 0.0),
    "steepener": (0.0, -0.65, 0.9),
    "flattener": (0.0, 0.8, -0.6),
}

# The Basel Committee's 2024 calibration, as secondary sources report it.
BASEL_SIZES = {
    currency: BaselSizes(*(size / 10_000 for size in sizes))
    for currencies, sizes in {
        "ARS BRL IDR RUB TRY": (400, 500, 300), "AUD": (350, 425, 300), "CAD": (200, 275, 175), "CHF": (175, 250, 200),
        "CNY": (225, 300, 150), "EUR": (225, 350, 200), "GBP": (275, 425, 250), "HKD": (225, 375, 200),
        "INR": (325, 475, 225), "JPY": (100, 100, 100), "KRW": (225, 350, 225), "MXN": (400, 500, 200),
        "SAR": (275, 375, 250), "SEK": (275, 425, 200), "SGD": (175, 250, 225), "USD": (200, 300, 225),
        "ZAR": (325, 500, 300),
    }.items()
    for currency in currencies.split()
}  # fmt: skip


@dataclass(frozen=True)
class UserShift:
    """Zero-rate shifts at rising tenors, linear between them and flat beyond. With no `curves` it moves them all."""

    tenors: tuple[float, ...]
    shifts: tuple[float, ...]
    volatility: float = 0.0
    curves: tuple[str, ...] = ()
    spread: float = 0.0
    inflation: float = 0.0
    fx: Mapping[str, float] = field(default_factory=dict)  # relative rises by currency; under "" that of any other


@dataclass(frozen=True)
class StressRules:
    basel: Mapping[str, BaselSizes] = field(default_factory=lambda: BASEL_SIZES)  # by currency
    shifts: Mapping[str, UserShift] = field(default_factory=dict)  # by name
    windows: int = 3
    window_days: int = 10


@dataclass(frozen=True)
class Limit:
    """`on` narrows the figure to a key rate (`usd.par 10Y`, or `10Y` of all curves), a risk class or a tag (`a=b`)."""

    figure: str  # var, es, dv01, stress_loss, or a regulatory one
    amount: float
    warning: float = 0.8  # share of the amount
    on: str = ""

    @property
    def measure(self) -> str:
        return f"{self.figure} {self.on}".strip()


def measure_name(measure: str) -> str:
    """As a reader knows it."""
    figure, _, on = measure.partition(" ")
    return f"{_FIGURE_NAMES.get(figure, figure.replace('_', ' '))} {on}".strip()


@dataclass(frozen=True)
class Rules:
    methods: tuple[str, ...] = ("fhs",)
    confidences: tuple[float, ...] = (0.95, 0.975, 0.99)
    horizons: tuple[int, ...] = (1, 10)
    official_method: str = "fhs"
    official_confidence: float = 0.99
    window: int = 500
    min_history: int = 250
    decays: tuple[float, ...] = (0.97, 0.80)
    long_horizons: Literal["auto", "filtered", "square_root"] = "auto"
    draws: int = 2000
    degrees_of_freedom: float = 5.0
    simulated_covariance: str = "direct_ewma"
    stress: StressRules = field(default_factory=StressRules)
    limits: Mapping[str, tuple[Limit, ...]] = field(default_factory=dict)  # by portfolio

    @property
    def official(self) -> tuple[str, float, int]:
        return self.official_method, self.official_confidence, 1
