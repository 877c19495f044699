"""Stress: the Basel banking-book shocks, the worst past windows, and users' own shifts, all by full revaluation."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.factors import Factor, RiskClass
from ratecore.market.history import FactorHistory
from ratecore.market.scenarios import Scenarios
from ratecore.products.exposure import Exposure
from ratecore.risk.rules import BASEL_SHOCKS, BaselSizes, StressRules, UserShift
from ratecore.status import Status, gravest

_MULTIPLES = np.array(list(BASEL_SHOCKS.values()))


@dataclass(frozen=True, slots=True)
class StressResult:
    scenario: str
    kind: str
    pnl: float
    start: dt.date | None = None
    end: dt.date | None = None
    fault: Status | None = None  # why the P&L is NaN, or what it lacks

    def status(self, book_status: str) -> str:
        """Why there is no P&L comes first."""
        if self.fault is None:
            return book_status
        return self.fault if math.isnan(self.pnl) else gravest(book_status, self.fault)


def stress(exposure: Exposure, currency: str, history: FactorHistory, rules: StressRules) -> list[StressResult]:
    results = [
        *_basel(exposure, currency, rules.basel),
        *worst_windows(exposure, history, rules.windows, rules.window_days),
        *(user_shift(exposure, name, shift) for name, shift in rules.shifts.items()),
    ]
    failed = partial(replace, pnl=np.nan, fault=Status.FAILED)
    return [each if each.fault or math.isfinite(each.pnl) else failed(each) for each in results]


def basel_shifts(sizes: BaselSizes, times: Floats) -> Floats:
    """(six shocks, times), from P, s = S exp(-t / 4) and l = L (1 - exp(-t / 4)). No floor is put under rates."""
    parallel, short, long = (_MULTIPLES * (sizes.parallel, sizes.short, sizes.long)).T[:, :, None]
    return np.asarray(parallel + long + (short - long) * np.exp(times / -4))


def worst_windows(exposure: Exposure, history: FactorHistory, count: int, days: int) -> list[StressResult]:
    """The moves over `days` that would lose most today, from all that is known, none overlapping another.

    Cash flows alone are ranked to first order, and the chosen windows are then revalued. With options, whose worst
    case may be no move at all, every window is revalued.
    """
    if not count or not len((past := history.episodes(days)).ends):
        return []
    score = past.moves @ exposure.sensitivities if exposure.is_linear else exposure.pnl(past.moves)
    chosen = []
    for _ in range(count):
        row = int(score.argmin())
        if not score[row] < np.inf:
            break
        chosen.append(row)
        score[past.ends.searchsorted(past.starts[row], side="right") : past.starts.searchsorted(past.ends[row])] = (
            np.inf
        )
    ranked = sorted(zip(exposure.pnl(past.moves[chosen]).tolist(), chosen, strict=True))
    return [
        StressResult(f"historical_{rank}", "historical", pnl, past.starts[row].item(), past.ends[row].item())
        for rank, (pnl, row) in enumerate(ranked, 1)
    ]


def replayed(exposure: Exposure, history: FactorHistory, after: np.datetime64, through: np.datetime64) -> StressResult:
    """What the market did between two past closes, on today's positions."""
    moves, short = history.between(after, through)
    if moves is None:
        return StressResult("replay", "historical", np.nan, fault=Status.TOO_LITTLE_HISTORY)
    pnl, fault = float(exposure.pnl(moves[None])[0]), Status.SHORT_FACTOR_HISTORY if short else None
    return StressResult("replay", "historical", pnl, fault=fault)


def _basel(exposure: Exposure, currency: str, sizes: Mapping[str, BaselSizes]) -> list[StressResult]:
    """Each curve takes the shocks of its own currency, all at once."""
    index = exposure.index
    currencies = {curve: index.currencies.get(curve, currency) for curve in index.nominal_curves}
    if set(currencies.values()) - sizes.keys():
        return [StressResult(name, "basel", np.nan, fault=Status.NO_SHOCK_SIZES) for name in BASEL_SHOCKS]
    shapes = {curve: partial(basel_shifts, sizes[each]) for curve, each in currencies.items()}
    pnl = exposure.pnl_under(Scenarios(index, np.zeros((len(BASEL_SHOCKS), len(index))), shapes))
    return [StressResult(name, "basel", each) for name, each in zip(BASEL_SHOCKS, pnl.tolist(), strict=True)]


def user_shift(exposure: Exposure, name: str, shift: UserShift) -> StressResult:
    index = exposure.index

    def rates(times: Floats) -> Floats:
        return np.atleast_2d(np.interp(times, shift.tenors, shift.shifts))

    def size(factor: Factor) -> float:
        if factor.risk_class is RiskClass.FX:
            return math.log1p(shift.fx.get(factor.id.partition("/")[0], shift.fx.get("", 0.0)))
        return {RiskClass.VOLATILITY: shift.volatility, RiskClass.INFLATION: shift.inflation}.get(
            factor.risk_class, 0.0
        )

    shapes = {curve: rates for curve in index.nominal_curves if curve in shift.curves or not shift.curves}
    for real, nominal in index.nominal.items():
        if real in shift.curves and nominal not in shapes:
            shapes[real] = lambda times: shift.inflation - rates(times)
    own = {RiskClass.VOLATILITY: shift.volatility} if shift.volatility else {}
    moves = np.array([[shift.spread if each.risk_class is RiskClass.SPREAD else size(each) for each in index.factors]])
    pnl = exposure.pnl_under(Scenarios(index, moves, shapes, own, in_parallel=True), shift.curves)
    if shift.curves and shift.fx:  # an exchange rate belongs to no curve, so it moves the other positions too
        rates_of_exchange = Scenarios(index, moves * index.in_class(RiskClass.FX))
        pnl += exposure.pnl_under(rates_of_exchange) - exposure.pnl_under(rates_of_exchange, shift.curves)
    return StressResult(name, "user", float(pnl[0]))
