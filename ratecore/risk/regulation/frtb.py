"""Expected shortfall under FRTB (Basel Committee, 2019, MAR33): 97.5%, on overlapping ten-day shocks as they were.

    ES = sqrt(sum over horizons h of (h - the horizon before) / 10 x E(h)^2)

E(h) shocks only the factors whose liquidity horizon is at least h. The reduced set is the factors whose history reaches
back as far as the rule asks, and

    calibrated ES = ES(reduced, stress) x max(1, ES(all, current) / ES(reduced, current))
    the modelled charge = calibrated ES of the whole / 2 + sum of that of each risk class / 2
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto

import numpy as np

from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.market.factors import Credit, Factor, FactorIndex, RiskClass
from ratecore.market.history import FactorHistory
from ratecore.products.exposure import Exposure
from ratecore.risk.regulation.rules import YEAR, FrtbRules
from ratecore.risk.regulation.windows import Shocks, reaches_back, with_history, worst_end, yearly_tails
from ratecore.status import Status

CONFIDENCE, BASE_DAYS = 0.975, 10
HORIZONS = np.array([10, 20, 40, 60, 120])
WEIGHTS = np.diff(HORIZONS, prepend=0) / BASE_DAYS
WHOLE = "all"
_CLASSES = {
    WHOLE: tuple(RiskClass),
    "interest_rate": (RiskClass.RATES, RiskClass.INFLATION, RiskClass.VOLATILITY),
    "credit_spread": (RiskClass.SPREAD,),
    "fx": (RiskClass.FX,),
}
_CREDIT_DAYS = {Credit.INVESTMENT_GRADE: 40, Credit.HIGH_YIELD: 60, None: 120}


class Basis(StrEnum):
    FULL_CURRENT = auto()
    REDUCED_CURRENT = auto()
    REDUCED_STRESS = auto()


class FrtbStatus(StrEnum):
    REDUCED_SET_TOO_SMALL = auto()


@dataclass(frozen=True, eq=False)
class ClassEs:
    by_horizon: Mapping[Basis, Floats]  # E(h); a basis that lacks its history is left out

    def es(self, basis: Basis) -> float:
        return float(cascade(self.by_horizon[basis])) if basis in self.by_horizon else math.nan

    @property
    def calibrated(self) -> float:
        """A class with risk today and no factor in the reduced set cannot be calibrated."""
        full, reduced, stress = map(self.es, Basis)
        return stress * float(np.maximum(1.0, full / reduced)) if reduced else math.nan if full else stress


@dataclass(frozen=True, eq=False)
class FrtbEs:
    status: str
    classes: Mapping[str, ClassEs] = field(default_factory=dict)
    first: np.datetime64 | None = None  # the ends of the stress window's first and last shocks
    last: np.datetime64 | None = None

    @property
    def modelled(self) -> float:
        return sum(each.calibrated for each in self.classes.values()) / 2 if self.status == Status.OK else math.nan


def cascade(by_horizon: Floats) -> Floats:
    """Along the first axis. A gain counts as no loss."""
    return np.asarray(np.sqrt(WEIGHTS @ np.maximum(by_horizon, 0.0) ** 2))


def liquidity_horizons(index: FactorIndex, currency: str, rules: FrtbRules) -> Integers:
    def days(factor: Factor) -> int:
        if factor.risk_class is RiskClass.FX:
            return 10 if set(factor.id.split("/")) <= set(rules.liquid_pairs) else 20
        if factor.risk_class is RiskClass.VOLATILITY:
            return 60
        own = index.currencies.get(factor.curve or factor.id.partition(" ")[0])
        if factor.credit is Credit.SOVEREIGN:
            return 40 if own in rules.high_yield_sovereigns else 20
        if factor.risk_class is RiskClass.SPREAD:
            return _CREDIT_DAYS[factor.credit]
        if factor.risk_class is RiskClass.INFLATION and rules.inflation_days:
            return rules.inflation_days
        return 10 if own in (currency, *rules.liquid_currencies) else 20

    return np.array(list(map(days, index.factors)), np.int64)


def stress_window(exposure: Exposure, history: FactorHistory, currency: str, rules: FrtbRules) -> np.datetime64 | None:
    """The end of the year in which the reduced set's ES is highest."""
    since, shocks = np.datetime64(rules.stress_from), Shocks.of(history, BASE_DAYS)
    if len(shocks) < YEAR or not reaches_back(history.last(len(shocks) + BASE_DAYS)[0], since):
        return None
    shocks = shocks.since(since) if len(shocks.since(since)) >= YEAR else shocks
    tails = _Tails(exposure, shocks, liquidity_horizons(exposure.index, currency, rules))
    return worst_end(shocks, cascade(tails.by_horizon(with_history(exposure.index, since))))


def expected_shortfall(
    exposure: Exposure, history: FactorHistory, currency: str, rules: FrtbRules, end: np.datetime64 | None
) -> FrtbEs:
    index, current = exposure.index, Shocks.of(history, BASE_DAYS, YEAR)
    if len(current) < YEAR:
        return FrtbEs(Status.TOO_LITTLE_HISTORY)
    if not with_history(index, current.dates[0]).all():
        return FrtbEs(Status.SHORT_FACTOR_HISTORY)
    horizons, reduced = (
        liquidity_horizons(index, currency, rules),
        with_history(index, np.datetime64(rules.stress_from)),
    )
    now, stress = (
        _Tails(exposure, current, horizons),
        None if end is None else Shocks.of(history, BASE_DAYS).year_to(end),
    )
    bases = {Basis.FULL_CURRENT: (now, np.ones(len(index), bool))}
    if stress is not None:
        bases |= {
            Basis.REDUCED_CURRENT: (now, reduced),
            Basis.REDUCED_STRESS: (_Tails(exposure, stress, horizons), reduced),
        }
    classes = {
        name: ClassEs({basis: tails.by_horizon(moving & own)[:, 0] for basis, (tails, moving) in bases.items()})
        for name, members in _CLASSES.items()
        if (own := index.in_class(*members)).any() or name == WHOLE
    }
    if stress is None:
        return FrtbEs(Status.TOO_LITTLE_HISTORY, classes)
    whole = classes[WHOLE]
    explains = whole.es(Basis.REDUCED_CURRENT) >= rules.least_explained * whole.es(Basis.FULL_CURRENT)
    is_sound = explains and not any(math.isnan(each.calibrated) for each in classes.values())
    return FrtbEs(
        Status.OK if is_sound else FrtbStatus.REDUCED_SET_TOO_SMALL, classes, stress.dates[0], stress.dates[-1]
    )


@dataclass(frozen=True, eq=False)
class _Tails:
    """Many horizons and classes shock the same factors, and are revalued once."""

    exposure: Exposure
    shocks: Shocks
    horizons: Integers
    _known: dict[bytes, Floats] = field(default_factory=dict)

    def by_horizon(self, moving: Flags) -> Floats:
        """(horizons, years)."""
        return np.array([self._es(moving & (self.horizons >= days)) for days in HORIZONS])

    def _es(self, moving: Flags) -> Floats:
        if not moving.any():
            return np.zeros(len(self.shocks) - YEAR + 1)
        if (key := moving.tobytes()) not in self._known:
            self._known[key] = yearly_tails(self.exposure.only(moving).pnl(self.shocks.moves), CONFIDENCE)[1]
        return self._known[key]
