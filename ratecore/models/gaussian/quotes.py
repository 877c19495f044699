"""From raw premia to implied volatilities, the at-the-money call and the most liquid call (section 2.3)."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import StrEnum, auto
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.models.gaussian.model import years
from ratecore.models.gaussian.options import black_price, implied_deviation, intrinsic_value
from ratecore.status import Status

Interpolation = Literal["power", "linear"]

TICK = 0.01
PARITY_TOLERANCE = 1e-4  # of the index
# A DI settlement is rounded to 0.01 in 100,000, which blurs the strike's present value by this fraction of it.
_DISCOUNT_ROUNDING = 5e-8
# With strikes on one side of the money only, the nearest stands for it if it is within this many deviations.
_NEAR_THE_MONEY = 0.5
_FEWEST_PAIRS = 3


class PremiumFault(StrEnum):
    """Why an option's premium is not used. The first that applies is its status."""

    EXPIRED = auto()  # it expires on the day
    NO_DISCOUNT = auto()  # no DI future reaches its expiry
    NO_INDEX = auto()  # the index level is unknown
    BREAKS_PARITY = auto()  # call - put + K P misses the index, at its strike or at most strikes
    MINIMUM_TICK = auto()  # it, or the other right at its strike, is one tick, or its time value is lost in rounding
    STALE = auto()  # it did not trade and has not changed since the day of quotes before
    NO_VOLATILITY = auto()  # no volatility gives it: it is under intrinsic value, or over the index or the strike


@dataclass(frozen=True, eq=False)
class Columns:
    """A table held as equally long arrays."""

    def take(self, which: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class OptionQuotes(Columns):
    """Premia in order of date and underlying, with the day's index and the expiry's discount factor. NaN is unknown."""

    dates: Dates
    underlyings: NDArray[Any]
    expiries: Dates
    days: Integers
    strikes: Floats
    is_call: Flags
    premia: Floats
    volumes: Floats
    open_interest: Floats
    index: Floats
    discounts: Floats

    @property
    def strike_values(self) -> Floats:
        return self.strikes * self.discounts

    @property
    def moneyness(self) -> Floats:
        """The strike's present value over the index."""
        return self.strike_values / self.index


def screen(quotes: OptionQuotes, parity_tolerance: float = PARITY_TOLERANCE) -> tuple[NDArray[Any], Floats]:
    """Each premium's status, and the Black volatility of those that are `ok`."""
    twin = _twin_premia(quotes)
    rounding = 2 * TICK + _DISCOUNT_ROUNDING * quotes.strikes
    time_value = quotes.premia - intrinsic_value(quotes.index, quotes.strike_values, quotes.is_call)
    reasons = {
        PremiumFault.EXPIRED: quotes.days < 1,
        PremiumFault.NO_DISCOUNT: np.isnan(quotes.discounts),
        PremiumFault.NO_INDEX: np.isnan(quotes.index),
        PremiumFault.BREAKS_PARITY: _breaks_parity(quotes, parity_tolerance),
        PremiumFault.MINIMUM_TICK: (np.fmin(quotes.premia, twin) < 1.5 * TICK) | (np.abs(time_value) <= rounding),
        PremiumFault.STALE: (quotes.premia == _previous_premia(quotes)) & ~(quotes.volumes > 0),
    }
    statuses = np.select(list(reasons.values()), list(reasons), Status.OK).astype(object)
    passed = quotes.take(statuses == Status.OK)
    deviations = implied_deviation(passed.premia, passed.index, passed.strike_values, passed.is_call)
    volatilities = np.full(len(statuses), np.nan)
    volatilities[statuses == Status.OK] = deviations / np.sqrt(years(passed.days))
    statuses[(statuses == Status.OK) & np.isnan(volatilities)] = PremiumFault.NO_VOLATILITY
    return statuses, volatilities


def parity_index(quotes: OptionQuotes) -> Floats:
    """call - put + K P, which should be the index; NaN for a premium without the other right at its strike."""
    return np.where(quotes.is_call, 1, -1) * (quotes.premia - _twin_premia(quotes)) + quotes.strike_values


def index_by_parity(quotes: OptionQuotes) -> Floats:
    """For each premium, the median of `parity_index` over its day and underlying; NaN with too few pairs to trust."""
    implied, index = parity_index(quotes), np.full(len(quotes.premia), np.nan)
    for day in runs(quotes.dates, quotes.underlyings):
        pairs = implied[day][np.isfinite(implied[day]) & quotes.is_call[day]]
        index[day] = np.median(pairs) if len(pairs) >= _FEWEST_PAIRS else np.nan
    return index


def smile(moneyness: Floats, is_call: Flags, volatilities: Floats) -> tuple[Floats, Floats]:
    """One expiry's log moneyness, ascending, and variance a year. At each strike the out-of-the-money right counts."""
    order = np.lexsort((is_call != (moneyness >= 1), moneyness))
    distinct, first = np.unique(moneyness[order], return_index=True)
    return np.log(distinct), volatilities[order][first] ** 2


def at_the_money_volatilities(
    quotes: OptionQuotes, volatilities: Floats, days: ArrayLike, interpolation: Interpolation = "power"
) -> tuple[Dates, Floats]:
    """The dates with usable premia, and on each the at-the-money Black volatility at `days`.

    Variance is interpolated across strikes, then between the two expiries around each maturity; without both it is NaN.
    """
    usable = np.flatnonzero(np.isfinite(volatilities))
    usable = usable[np.lexsort((quotes.days[usable], quotes.dates[usable]))]
    quotes, volatilities = quotes.take(usable), volatilities[usable]
    moneyness, expiries = quotes.moneyness, list(runs(quotes.dates, quotes.days))
    variances = np.array(
        [
            _at_the_money(*smile(moneyness[at], quotes.is_call[at], volatilities[at]), quotes.days[at][0])
            for at in expiries
        ]
    )
    listed = quotes.take([at.start for at in expiries]).take(np.isfinite(variances))
    variances = variances[np.isfinite(variances)]
    by_day = [between_expiries(listed.days[day], variances[day], days, interpolation) for day in runs(listed.dates)]
    return np.unique(listed.dates), np.sqrt(np.reshape(by_day, (len(by_day), np.size(days))) / years(days))


def between_expiries(expiry_days: Integers, variances: Floats, days: ArrayLike, interpolation: Interpolation) -> Floats:
    """Total variance at `days`, from that of the listed expiries.

    `linear` is the VIX rule that the paper cites. The variance of an accrued rate grows nearly as τ³, so a straight
    line overstates it; `power` draws the line in logarithms, and is exact for any power of τ.
    """
    wanted = np.asarray(days, dtype=float)
    if interpolation == "linear":
        return np.interp(wanted, expiry_days, variances, left=np.nan, right=np.nan)
    return np.exp(np.interp(np.log(wanted), np.log(expiry_days), np.log(variances), left=np.nan, right=np.nan))


def at_the_money_call(volatility: Floats, days: ArrayLike) -> Floats:
    """The premium, as a fraction of the index, of a call whose strike's present value is the index."""
    return black_price(1.0, 1.0, volatility * np.sqrt(years(days)), True)


def most_liquid_calls(quotes: OptionQuotes, volatilities: Floats) -> Flags:
    """One usable call a day: the most traded, then the one with most open interest, then the nearest the money."""
    calls = np.flatnonzero(quotes.is_call & np.isfinite(volatilities))
    usable = quotes.take(calls)
    distance = np.abs(np.log(usable.moneyness)) / (volatilities[calls] * np.sqrt(years(usable.days)))
    order = np.lexsort((distance, -np.nan_to_num(usable.open_interest), -np.nan_to_num(usable.volumes), usable.dates))
    chosen = np.zeros(len(volatilities), dtype=bool)
    chosen[calls[order][np.unique(usable.dates[order], return_index=True)[1]]] = True
    return chosen


def runs(*keys: NDArray[Any]) -> Iterator[slice]:
    """The stretches of rows over which none of the keys changes."""
    changes = np.flatnonzero(np.any([key[1:] != key[:-1] for key in keys], axis=0)) + 1
    edges = [0, *changes.tolist(), len(keys[0])] if len(keys[0]) else []
    return map(slice, edges[:-1], edges[1:])


def _at_the_money(log_moneyness: Floats, variances_a_year: Floats, days: int) -> float:
    total = float(np.interp(0.0, log_moneyness, variances_a_year) * years(days)[0])
    distance = max(log_moneyness[0], -log_moneyness[-1])
    return total if distance <= _NEAR_THE_MONEY * np.sqrt(total) else np.nan


def _breaks_parity(quotes: OptionQuotes, tolerance: float) -> Flags:
    """Where most of a day's pairs miss, the day is at fault, and a pair that holds does so by chance."""
    miss = np.abs(parity_index(quotes) / quotes.index - 1)
    broken = miss > tolerance
    for day in runs(quotes.dates, quotes.underlyings):
        pairs = np.isfinite(miss[day]).sum() // 2
        broken[day] |= pairs >= _FEWEST_PAIRS and broken[day].sum() // 2 > pairs / 2
    return broken


def _twin_premia(quotes: OptionQuotes) -> Floats:
    """The premium of the other right with the same date, underlying, expiry and strike."""
    keys = (quotes.strikes, quotes.expiries, _codes(quotes.underlyings), quotes.dates)
    first, second = _neighbours(keys, quotes.is_call)
    twin = np.full(len(quotes.premia), np.nan)
    twin[first], twin[second] = quotes.premia[second], quotes.premia[first]
    return twin


def _previous_premia(quotes: OptionQuotes) -> Floats:
    """The same series' premium on the date before, of those that have quotes."""
    day = np.unique(quotes.dates, return_inverse=True)[1]
    earlier, later = _neighbours((quotes.is_call, quotes.strikes, quotes.expiries, _codes(quotes.underlyings)), day)
    previous = np.full(len(quotes.premia), np.nan)
    previous[later] = np.where(day[later] == day[earlier] + 1, quotes.premia[earlier], np.nan)
    return previous


def _neighbours(keys: tuple[NDArray[Any], ...], along: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of rows that agree in every key and are next to each other in `along`."""
    order = np.lexsort((along, *keys))
    same = np.all([key[order][1:] == key[order][:-1] for key in keys], axis=0)
    return order[:-1][same], order[1:][same]


def _codes(names: NDArray[Any]) -> NDArray[np.intp]:
    return np.unique(names.astype(str), return_inverse=True)[1]
