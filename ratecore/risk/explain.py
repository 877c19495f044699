"""A day's profit and loss on the previous day's positions, and its causes.

Hypothetical P&L keeps the previous valuation date and takes the new market. It is built up by full revaluation, one
cause after another: level, slope and curvature of the curve's move, the rest of that move, bonds' spreads, volatility,
and other factors (counted in the rest). Then

    change in value + cash received = hypothetical + carry + remarking

Remarking is what a quote or a tenor that came or went did to the mark. It is no move of the market.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.curve import Curve
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.curves.loadings import zero_loadings
from ratecore.products.market import MarketDay, Shock
from ratecore.products.valuation import Priced, Valuation
from ratecore.risk.evidence import move_between
from ratecore.risk.ladder import key_weights
from ratecore.risk.past import Past, PastMoves

CAUSES = ("level", "slope", "curvature", "spread", "volatility", "rest")
PARTS = (*CAUSES, "carry", "remarking")
_DECAY_YEARS = 1.37  # Diebold and Li (2006)


@dataclass(frozen=True, eq=False)
class Explained:
    """`parts` is (PARTS, rows of the previous book), and zero for a row that is not `known`."""

    parts: Floats
    known: Flags


@dataclass(frozen=True, eq=False)
class _CurveMove:
    before: Curve
    after: Curve
    key_move: Floats
    like_for_like: bool

    def difference(self, times: Floats) -> Floats:
        return self.after.zero_rate(times) - self.before.zero_rate(times)

    def market(self, times: Floats) -> Floats:
        return self.key_move @ key_weights(times) if self.like_for_like else self.difference(times)

    def stages(self, times: Floats) -> Floats:
        """The shift after level, after slope, after curvature, and in whole."""
        return np.concatenate([(_projections() @ self.key_move) @ key_weights(times), self.market(times)[None]])


def explain(before: Valuation, held: Valuation, past: Past) -> Explained:
    """`held` is the same trades valued on the later day. A position needs a value on both days, unless it matured."""
    parts, known = np.zeros((len(PARTS), len(before.live))), np.zeros(len(before.live), bool)
    later = {each.block.rows[0]: each for each in held.priced}
    for old in before.priced:
        rows, curve = old.block.rows, old.block.curve
        new = later.get(rows[0])
        if new is None or not old.valued.any():
            continue
        move = _curve_move(before.days[curve], held.days[curve], past.of((curve,)))
        if move is None:
            continue
        if old.pricing.flows is not None:
            causes, remarking = _flow_causes(old, new, move)
        else:
            causes, remarking = _option_causes(old, new, move, before.date, held.date)
        cash = new.block.holding.paid(before.days[curve], held.days[curve])
        unexplained = np.where(new.valued, new.pricing.pv, 0.0) + cash - old.pricing.pv - causes.sum(axis=0)
        remarking = np.where(np.isnan(remarking), unexplained, remarking)
        block = np.concatenate([causes, [unexplained - remarking, remarking]])
        known[rows] = old.valued & (new.valued | ~new.pricing.live) & np.isfinite(block).all(axis=0)
        parts[:, rows] = np.where(known[rows], block, 0.0)
    return Explained(parts, known)


def _curve_move(before: MarketDay, after: MarketDay, past: PastMoves) -> _CurveMove | None:
    """None when the two curves cannot be compared."""
    rows = slice(past.known_on(before.date), past.known_on(after.date))
    starts, ends = past.previous_dates[rows], past.dates[rows]
    if len(ends):
        linked = starts[0] <= before.date and (after.stale or ends[-1] == after.date)
        if not linked or (len(ends) > 1 and (starts[1:] != ends[:-1]).any()):
            return None
    elif not after.stale:
        return None
    return _CurveMove(before.curve, after.curve, past.changes[rows].sum(axis=0), bool(past.like_for_like[rows].any()))


def _flow_causes(old: Priced, new: Priced, move: _CurveMove) -> tuple[Floats, Floats]:
    stages = old.changes(Shock(4, move.stages))
    unknown = np.full(len(old.valued), np.nan)
    was, now = (unknown if each.pricing.spread is None else each.pricing.spread for each in (old, new))
    quoted = np.isfinite(was + now)
    spread = remarking = np.zeros(len(old.valued))
    if quoted.any():
        whole = _change(old, Shock(1, lambda times: move.difference(times)[None]), np.where(quoted, now - was, 0.0))
        spread = np.where(quoted, whole - stages[3], 0.0)
    if move.like_for_like or (np.isnan(was) != np.isnan(now)).any():
        back = _change(new, _undoing(move), np.nan_to_num(was) - np.nan_to_num(now))
        remarking = np.where(quoted, 0.0, -back)
    return _causes(stages, spread, np.zeros(len(spread)), 0.0), remarking


def _option_causes(
    old: Priced, new: Priced, move: _CurveMove, before: np.datetime64, after: np.datetime64
) -> tuple[Floats, Floats]:
    """Remarking is NaN where it cannot be told from carry, because an option's own quote came or went."""
    stages = old.changes(Shock(4, move.stages))
    unknown = np.full(len(old.valued), np.nan)
    was, now = (unknown if each.pricing.volatility is None else each.pricing.volatility for each in (old, new))
    now = np.where(new.valued, now, np.nan)
    moves = {factor.name: move_between(factor, before, after)[None] for factor in new.pricing.factors}
    volatilities = {factor.name: moves[factor.name] for factor in new.pricing.factors if factor.is_volatility}
    shock = Shock(1, lambda times: move.market(times)[None], volatilities, now - was)
    with_volatility = old.changes_at_own_volatility(shock)[0]
    whole = old.changes_at_own_volatility(replace(shock, factors=moves))[0]
    remarking = -new.changes(_undoing(move))[0] if move.like_for_like else np.zeros(len(whole))
    remarking[new.valued & (np.isnan(was) != np.isnan(now))] = np.nan
    return _causes(stages, np.zeros(len(whole)), with_volatility - stages[3], whole - with_volatility), remarking


def _causes(stages: Floats, spread: Floats, volatility: Floats, other: Floats | float) -> Floats:
    level, tilted, bent, moved = stages
    return np.array([level, tilted - level, bent - tilted, spread, volatility, moved - bent + other])


def _undoing(move: _CurveMove) -> Shock:
    """From the later curve as built, to the earlier one plus the market's move."""
    return Shock(1, lambda times: (move.market(times) - move.difference(times))[None])


def _change(priced: Priced, shock: Shock, spread: Floats) -> Floats:
    """Each position's change in value under one shock, with its spread changed too."""
    flows = priced.pricing.flows
    assert flows is not None
    growth = shock.growth(flows.times, flows.settlement)[0][flows.column]
    return flows.by_position(flows.pv * ((1 + growth) * np.exp(-spread[flows.position] * flows.terms) - 1))


@cache
def _projections() -> Floats:
    """Onto the first one, two and three Nelson-Siegel loadings at the key tenors. A parallel move is all level."""
    basis = np.linalg.qr(zero_loadings(KEY_TENORS, [_DECAY_YEARS]))[0]
    return np.array([basis[:, :count] @ basis[:, :count].T for count in (1, 2, 3)])
