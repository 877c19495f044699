"""From trades, curves and their past moves to values and VaR, with nothing stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from ratecore.conventions.dates import Dates, Floats, as_dates
from ratecore.conventions.markets import MARKETS, SERIES, Market
from ratecore.curves.curve import KEY_TENORS, Curve
from ratecore.market.credit import CreditIndicesId
from ratecore.market.day import BondQuotesId, CurveId, DatedCurve, MarketDay, SecurityPricesId
from ratecore.market.fixings import FixingsId, Index
from ratecore.market.history import CurveMoves, MarketHistory
from ratecore.market.spreads import SpreadsId
from ratecore.market.volatility import SurfaceId
from ratecore.models.covariance.forecast import CovarianceModel, RateMoves, joint_covariances
from ratecore.models.covariance.methods import forecast_covariances
from ratecore.products.book import Book
from ratecore.products.trades import Trades
from ratecore.products.valuation import value
from ratecore.risk.assessment import Assessor
from ratecore.risk.day_change import BookRisk
from ratecore.risk.rules import Rules


@dataclass(frozen=True)
class Given:
    """One curve's evening, with its quotes and any other market data by id."""

    date: np.datetime64
    market: Market
    curve: Curve
    quotes: object = None
    others: Mapping = field(default_factory=dict)

    @property
    def dated(self) -> DatedCurve:
        return DatedCurve(self.date, self.market, self.curve)


def market_of(*days: Given) -> MarketDay:
    values = {SecurityPricesId(): None}
    for day in days:
        values |= {CurveId(day.market.id): day.dated, BondQuotesId(day.market.id): day.quotes, **day.others}

    def source(name, date):
        if name not in values:
            if isinstance(name, FixingsId):
                return Index.of(SERIES[name.series], [], np.zeros(0))
            if isinstance(name, SpreadsId | CreditIndicesId | SurfaceId):
                return None
            raise name.missing(date)
        return values[name]

    return MarketDay(days[0].date, source)


def assess_trades(trades: Trades, days: Sequence[Given], moves: Mapping[str, RateMoves], rules: Rules) -> BookRisk:
    """`days` is one evening's market, an item a curve. Without a curve's `moves` there are values but no VaR."""
    valuation = value(Book.of(trades, days[0].date), market_of(*days))
    return BookRisk.of(valuation, assessor_of(moves, rules).assess)


def assessor_of(moves: Mapping[str, RateMoves], rules: Rules) -> Assessor:
    def past(curve):
        each = moves.get(curve) or moves_of(MARKETS[curve], as_dates([]), [])
        reshaped = np.zeros(len(each.dates), bool)
        return CurveMoves(each.dates, each.previous_dates, each.business_days, each.changes, reshaped)

    return Assessor(MarketHistory(past, cache(partial(_covariance, moves, CovarianceModel()))), rules)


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
