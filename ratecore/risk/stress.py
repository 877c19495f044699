"""Stress: the Basel banking-book shocks, the worst past windows, and users' own shifts, all by full revaluation."""

import datetime as dt
import math
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.products.market import Shock
from ratecore.risk.exposure import Exposure
from ratecore.risk.past import PastMoves
from ratecore.risk.rules import BASEL_SHOCKS, BaselSizes, StressRules, UserShift

_MULTIPLES = np.array(list(BASEL_SHOCKS.values()))


@dataclass(frozen=True, slots=True)
class Stressed:
    scenario: str
    kind: str
    pnl: float
    start: dt.date | None = None
    end: dt.date | None = None
    fault: str | None = None  # why the P&L is NaN


def stress(
    exposure: Exposure, currency: str, past: PastMoves, date: np.datetime64, rules: StressRules
) -> list[Stressed]:
    results = [
        *_basel(exposure, rules.basel.get(currency)),
        *worst_windows(exposure, past, date, rules.windows, rules.window_days),
        *(_user(exposure, name, shift) for name, shift in rules.shifts.items()),
    ]
    return [
        each if each.fault or math.isfinite(each.pnl) else replace(each, pnl=np.nan, fault="failed") for each in results
    ]


def basel_shifts(sizes: BaselSizes, times: Floats) -> Floats:
    """(six shocks, times), from P, s = S exp(-t / 4) and l = L (1 - exp(-t / 4)). No floor is put under rates."""
    parallel, short, long = (_MULTIPLES * (sizes.parallel, sizes.short, sizes.long)).T[:, :, None]
    return np.asarray(parallel + long + (short - long) * np.exp(times / -4))


def worst_windows(exposure: Exposure, past: PastMoves, date: np.datetime64, count: int, days: int) -> list[Stressed]:
    """The curve moves over `days` that would lose most today, from all that is known, none overlapping another.

    Cash flows alone are ranked to first order, and the chosen windows are then revalued. With options, whose worst
    case may be no move at all, every window is revalued.
    """
    known = past.known_on(date)
    if not count or not known:
        return []
    first, moves = past.windows(days)
    first, moves = first[:known], moves[:known]
    if exposure.extras:
        moves = np.pad(moves, ((0, 0), (0, len(exposure.extras))))
    score = exposure.pnl(moves) if exposure.options else moves @ exposure.sensitivities
    score[past.business_days[:known] > days] = np.inf
    chosen = []
    for _ in range(count):
        row = int(score.argmin())
        if not score[row] < np.inf:
            break
        chosen.append(row)
        score[first[row] : first.searchsorted(row, side="right")] = np.inf
    ranked = sorted(zip(exposure.pnl(moves[chosen]).tolist(), chosen, strict=True))
    return [
        Stressed(
            f"historical_{rank}", "historical", pnl, past.previous_dates[first[row]].item(), past.dates[row].item()
        )
        for rank, (pnl, row) in enumerate(ranked, 1)
    ]


def _basel(exposure: Exposure, sizes: BaselSizes | None) -> list[Stressed]:
    if sizes is None:
        return [Stressed(name, "basel", np.nan, fault="no_shock_sizes") for name in BASEL_SHOCKS]
    shock = Shock(len(BASEL_SHOCKS), lambda times: basel_shifts(sizes, times))
    pnl = exposure.pnl_under(dict.fromkeys(exposure.curves, shock)).tolist()
    return [Stressed(name, "basel", each) for name, each in zip(BASEL_SHOCKS, pnl, strict=True)]


def _user(exposure: Exposure, name: str, shift: UserShift) -> Stressed:
    factors = {factor.name: np.array([shift.volatility]) for factor in exposure.extras if factor.is_volatility}
    moved = Shock(1, lambda times: np.interp(times, shift.tenors, shift.shifts)[None], factors, shift.volatility)
    chosen = shift.curves or exposure.curves
    shocks = {curve: moved if curve in chosen else Shock.parallel(0.0) for curve in exposure.curves}
    return Stressed(name, "user", float(exposure.pnl_under(shocks)[0]))
