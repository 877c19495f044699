"""The choices that the regimes leave open, or that could not be checked against a legal text, with their defaults."""

import datetime as dt
from dataclasses import dataclass
from enum import StrEnum

YEAR = 250  # business days
LIMITED = {"stressed_var": "basel_2_5", "frtb_es": "frtb", "eve_loss": "irrbb"}
"""The figures that a user may limit, and the regime that gives each."""


class Regime(StrEnum):
    BASEL_2_5 = "basel_2_5"
    FRTB = "frtb"
    UCITS = "ucits"
    SEC_18F4 = "sec_18f4"
    IRRBB = "irrbb"


@dataclass(frozen=True)
class BaselRules:
    review_months: int = 12
    floored_at_var: bool = False
    multipliers: tuple[float, ...] = (
        3.0,
        3.4,
        3.5,
        3.65,
        3.75,
        3.85,
        4.0,
    )  # for up to 4 exceptions, 5, ..., 10 or more


@dataclass(frozen=True)
class FrtbRules:
    review_months: int = 3
    stress_from: dt.date = dt.date(2007, 1, 1)
    least_explained: float = 0.75
    liquid_currencies: tuple[str, ...] = ("AUD", "CAD", "EUR", "GBP", "JPY", "SEK", "USD")
    liquid_pairs: tuple[str, ...] = (
        "AUD", "BRL", "CAD", "CHF", "CNY", "EUR", "GBP", "HKD", "INR", "JPY", "KRW", "MXN", "NOK", "NZD", "RUB", "SEK",
        "SGD", "TRY", "USD", "ZAR",
    )  # fmt: skip
    high_yield_sovereigns: tuple[str, ...] = ("ARS", "BRL", "COP", "TRY", "ZAR")
    inflation_days: int | None = None  # that of its currency's rates


@dataclass(frozen=True)
class FundRules:
    """Limits are shares of net assets, or multiples of the reference's VaR."""

    window: int
    absolute: float = 0.20
    relative: float = 2.0
    confidence: float = 0.99
    horizon: int = 20
    pnl_kind: str = "hypothetical"


@dataclass(frozen=True)
class IrrbbRules:
    floor: float | None = None  # under shocked rates, at a tenor of zero
    floor_rise: float = 0.0  # a year, up to zero
    outlier_share: float = 0.15
