"""From trades, curves and their past moves to values and VaR, with nothing stored."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import MARKETS, SERIES, Market, Series
from ratecore.curves.curve import Curve
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.models.covariance.forecast import CovarianceModel, RateMoves
from ratecore.models.covariance.joint import joint_covariances
from ratecore.models.covariance.methods import forecast_covariances
from ratecore.products.book import Book
from ratecore.products.market import MarketDay
from ratecore.products.trades import Trades
from ratecore.products.valuation import value
from ratecore.risk.assessment import Assessor
from ratecore.risk.day_change import Evening
from ratecore.risk.past import Past, PastMoves
from ratecore.risk.rules import Rules


def assess_trades(
    trades: Trades,
    days: Sequence[MarketDay],
    moves: Mapping[str, RateMoves],
    rules: Rules | None = None,
    model: CovarianceModel | None = None,
    series: Mapping[str, Series] = SERIES,
) -> Evening:
    """`days` is one evening's market, an item a curve. Without a curve's `moves` there are values but no VaR."""
    date, by_curve = days[0].date, {day.market.id: day for day in days}
    markets = {**MARKETS, **{curve: day.market for curve, day in by_curve.items()}}
    valuation = value(Book.of(trades, date, markets, series), date, by_curve)
    return Evening(valuation, assessor_of(moves, rules or Rules(), model or CovarianceModel()).assess(valuation))


def assessor_of(moves: Mapping[str, RateMoves], rules: Rules, model: CovarianceModel) -> Assessor:
    past = {
        curve: PastMoves(
            each.dates, each.previous_dates, each.business_days, each.changes, np.zeros(len(each.dates), bool)
        )
        for curve, each in moves.items()
    }
    return Assessor(Past(past), cache(partial(_covariance, moves, model)), rules)


def moves_of(market: Market, dates: Dates, curves: Sequence[Curve], nelson_siegel: Floats | None = None) -> RateMoves:
    """From one curve a day. The indirect methods need each day's beta0, beta1, beta2 and tau as well."""
    changes = np.diff([curve.zero_rate(KEY_TENORS) for curve in curves], axis=0).reshape(-1, len(KEY_TENORS))
    fits = np.full((len(dates), 4), np.nan) if nelson_siegel is None else nelson_siegel
    spans = market.trading_calendar.count(dates[:-1], dates[1:])
    return RateMoves(dates[1:], dates[:-1], spans, KEY_TENORS, changes, fits[1:], fits[:-1])


def _covariance(
    moves: Mapping[str, RateMoves], model: CovarianceModel, curves: tuple[str, ...], method: str, date: np.datetime64
) -> tuple[Floats | None, str]:
    if not all(curve in moves and len(moves[curve].dates) for curve in curves):
        return None, "too_little_history"
    own = [forecast_covariances(moves[curve], np.array([date]), method, model) for curve in curves]
    joint = joint_covariances(own, [moves[curve] for curve in curves], model)
    return joint.matrices[0] if joint.usable[0] else None, joint.status[0]
