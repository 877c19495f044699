"""A day's profit and loss on the previous day's positions, and its causes.

Hypothetical P&L keeps the previous valuation date and takes the new market. It is built up by full revaluation, one
cause after another: level, slope and curvature of the curve's move, the rest of that move, spreads, volatility, and
the other classes of risk (counted in the rest). Then

    change in value + cash received = hypothetical + carry + remarking

Remarking is what a quote or a tenor that came or went did to the mark. It is no move of the market.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.curve import KEY_TENORS, zero_loadings
from ratecore.market.factors import RiskClass, key_weights
from ratecore.market.history import CurveChange, MarketHistory
from ratecore.market.scenarios import Scenarios
from ratecore.products.valuation import Priced, Valuation

CAUSES = ("level", "slope", "curvature", "spread", "volatility", "rest")
PARTS = (*CAUSES, "carry", "remarking")
_DECAY_YEARS = 1.37  # Diebold and Li (2006)


@dataclass(frozen=True, eq=False)
class Explained:
    """`parts` is (PARTS, rows of the previous book), and zero for a row that is not `known`."""

    parts: Floats
    classes: Floats  # the hypothetical P&L again, along `RiskClass`
    known: Flags


def explain(before: Valuation, held: Valuation, history: MarketHistory) -> Explained:
    """`held` is the same trades valued on the later day. A position needs a value on both days, unless it matured."""
    parts, known = np.zeros((len(PARTS) + len(RiskClass), len(before.live))), np.zeros(len(before.live), bool)
    later = {each.block.rows[0]: each for each in held.priced}
    for old in before.priced:
        rows, new = old.block.rows, later.get(old.block.rows[0])
        if new is None or not old.valued.any():
            continue
        changes = {name: history.change(curve, new.curves[name]) for name, curve in old.curves.items()}
        if None in changes.values():
            continue
        day = _Day(old, new, {name: change for name, change in changes.items() if change})
        (causes, classes), remarking = day.causes(), day.remarking()
        cash = new.paid_since(old)
        unexplained = np.where(new.valued, new.pricing.pv, 0.0) + cash - old.pricing.pv - causes.sum(axis=0)
        remarking = np.where(np.isnan(remarking), unexplained, remarking)
        block = np.concatenate([causes, [unexplained - remarking, remarking], classes])
        known[rows] = old.valued & (new.valued | ~new.pricing.live) & np.isfinite(block).all(axis=0)
        parts[:, rows] = np.where(known[rows], block, 0.0)
    return Explained(parts[: len(PARTS)], parts[len(PARTS) :], known)


@dataclass(frozen=True, eq=False)
class _Day:
    """One block of positions on two evenings."""

    old: Priced
    new: Priced
    curves: Mapping[str, CurveChange]

    def causes(self) -> tuple[Floats, Floats]:
        """Along `CAUSES`, and along `RiskClass`."""
        old = self.old
        level, tilted, bent, moved = old.changes(self._scenarios(old, _by_shape, count=4, inflation=False))
        present = {*old.pricing.own, *(factor.risk_class for factor in old.index.others)}
        present |= {RiskClass.INFLATION} if old.index.nominal else set()
        total, added, so_far = moved, dict.fromkeys(RiskClass, np.zeros(len(moved))), []
        for risk_class in sorted(present, key=list(RiskClass).index):
            so_far.append(risk_class)
            previous, total = total, self._change_with(so_far, total)
            added[risk_class] = total - previous
        classes = np.array([*{**added, RiskClass.RATES: moved + added[RiskClass.RATES]}.values()])
        spread, volatility = added.pop(RiskClass.SPREAD), added.pop(RiskClass.VOLATILITY)
        rest = moved - bent + sum(added.values())
        return np.array([level, tilted - level, bent - tilted, spread, volatility, rest]), classes

    def remarking(self) -> Floats:
        """Without a quote a spread is zero. Other levels have no default: if one came or went, remarking is NaN."""
        remarking, was, now = np.zeros(len(self.old.valued)), *self._levels(RiskClass.SPREAD)
        if self._reshaped or (np.isnan(was) != np.isnan(now)).any():
            own = {RiskClass.SPREAD: np.nan_to_num(was) - np.nan_to_num(now)}
            back = self.new.changes(self._scenarios(self.new, _undoing, own=own))[0]
            remarking = np.where(np.isfinite(was + now), 0.0, -back)
        for risk_class in {*self.old.pricing.own, *self.new.pricing.own} - {RiskClass.SPREAD}:
            was, now = self._levels(risk_class)
            remarking[self.new.valued & (np.isnan(was) != np.isnan(now))] = np.nan
        return remarking

    def _change_with(self, classes: list[RiskClass], without_last: Floats) -> Floats:
        """The change in value when the curves and these classes make the day's move."""
        index, dates = self.old.index, (self.old.day.date, self.new.day.date)
        latest = {factor.id: factor for factor in self.new.index.others}
        moves = np.zeros((1, len(index)))
        for factor in index.others:
            if factor.risk_class in classes and factor.id in latest:
                moves[0, index.column(factor)] = latest[factor.id].move_between(*dates)
        own = {each: self.new.own(each) - self.old.own(each) for each in classes}
        affected = np.isfinite(own[classes[-1]]) | index.in_class(classes[-1]).any()
        if not affected.any():
            return without_last

        def change(shape: Callable[[CurveChange, Floats], Floats]) -> Floats:
            inflation = RiskClass.INFLATION in classes
            scenario = self._scenarios(self.old, lambda *given: shape(*given)[None], moves, own, inflation=inflation)
            return self.old.changes(scenario)[0]

        total = change(CurveChange.market)
        if self._reshaped and (quoted := np.isfinite(own.get(RiskClass.SPREAD, np.nan))).any():
            total = np.where(quoted, change(CurveChange.as_built), total)  # a spread is over the curve as it was built
        return np.where(affected, total, without_last)

    @property
    def _reshaped(self) -> bool:
        return any(change.like_for_like for change in self.curves.values())

    def _levels(self, risk_class: RiskClass) -> tuple[Floats, Floats]:
        return self.old.own(risk_class), self.new.own(risk_class)

    def _scenarios(
        self,
        priced: Priced,
        shape: Callable[[CurveChange, Floats], Floats],
        moves: Floats | None = None,
        own: Mapping[RiskClass, Floats] | None = None,
        count: int = 1,
        inflation: bool = True,
    ) -> Scenarios:
        """Without `inflation`, breakeven rates stand still."""

        def breakeven(real: str, times: Floats) -> Floats:
            return shape(self.curves[priced.index.nominal[real]], times) - shape(self.curves[real], times)

        shapes = {name: partial(shape, self.curves[name]) for name in priced.index.nominal_curves}
        shapes |= {real: partial(breakeven, real) for real in priced.index.nominal if inflation}
        moves = np.zeros((count, len(priced.index))) if moves is None else moves
        return Scenarios(priced.index, moves, shapes, own or {})


def _by_shape(change: CurveChange, times: Floats) -> Floats:
    """The shift after level, after slope, after curvature, and in whole."""
    return np.concatenate([(_projections() @ change.key_move) @ key_weights(times), change.market(times)[None]])


def _undoing(change: CurveChange, times: Floats) -> Floats:
    """From the later curve as built, to the earlier one plus the market's move."""
    return (change.market(times) - change.as_built(times))[None]


@cache
def _projections() -> Floats:
    """Onto the first one, two and three Nelson-Siegel loadings at the key tenors. A parallel move is all level."""
    basis = np.linalg.qr(zero_loadings(KEY_TENORS, [_DECAY_YEARS]))[0]
    return np.array([basis[:, :count] @ basis[:, :count].T for count in (1, 2, 3)])
