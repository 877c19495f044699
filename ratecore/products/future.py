"""What exchange-traded futures share. Each is margined daily, so it is worth nothing, and pays its change in price.

A settlement price comes from a prices file, under the position's `security_id` or any code of its contract, or else
is the position's own. It sets a spread over the curve, which stays until the next price. With a history of prices that
spread is a risk factor: its move is what the day's key-rate moves leave unexplained of the price's.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Integers, as_dates, first_of_month, month_number
from ratecore.conventions.futures import Contract, codes_of, traded_since
from ratecore.conventions.identifiers import security_key
from ratecore.errors import RatecoreError
from ratecore.market.day import DatedCurve, MarketDay, PastCurvesId, SecurityPricesId
from ratecore.market.factors import Credit, Factor, FactorIndex, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.market.spread_moves import interpolated
from ratecore.market.spreads import SpreadsId
from ratecore.products.marks import FRESH_FOR_BUSINESS_DAYS
from ratecore.products.product import Caution, CurveProduct, Faults, Needs, Pricing
from ratecore.products.terms import CleanPrice, Default, Maturity, PriceDate, SecurityId, Term, Unit
from ratecore.status import Status

CONTRACT = Term(
    "contract", Unit.CONTRACT, "contract", "of a future, such as SR3 or ZN",
    "contract code, futures code, contract symbol, exchange code, product code, root", binding=False,
)  # fmt: skip
MONTH = Term(
    "contract_month", Unit.DATE, "contract_month", "first day of a future's month; its maturity is then its last day",
    "delivery month, expiry month", binding=False,
)  # fmt: skip
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Future(CurveProduct):
    long = "contracts, long"
    linear = False
    ignores = ("start", "coupon_pct", "day_count", "frequency")  # margin has settled the price that it was traded at

    contract: Annotated[Contract, CONTRACT]
    maturity: Maturity
    contract_month: Annotated[Dates, MONTH, Default()]
    security_id: SecurityId
    clean_price: CleanPrice
    price_date: PriceDate

    @property
    def months(self) -> Dates:
        return first_of_month(month_number(np.where(np.isnat(self.contract_month), self.maturity, self.contract_month)))

    def needs(self) -> Needs:
        return self.curve, PastCurvesId(self.market.id), SecurityPricesId(), SpreadsId(self.market.id)

    def faults(self) -> Faults:
        yield self.clean_price <= 0, "its price is not positive"
        if (currency := self.contract.currency) != self.market.currency:
            yield np.ones(len(self.notional), bool), f"{self.contract.id} is in {currency}, and its curve is not"


class Model(ABC):
    """One contract month on one curve. Prices are in points, and a spread lowers them."""

    curve: DatedCurve
    widest_spread: float  # beyond which a price is questioned
    spread: float = np.nan  # without a settlement price
    factors: tuple[Factor, ...] = ()  # that move it without one of its own

    @property
    @abstractmethod
    def price(self) -> float:
        """Without a settlement price."""

    @abstractmethod
    def at_spread(self, spread: float, scenarios: Scenarios) -> Floats:
        """Its price in each, when only the curve moves."""

    @abstractmethod
    def spread_at(self, price: float) -> float: ...

    @abstractmethod
    def change(self, scenarios: Scenarios, spread_moves: Floats | None) -> Floats:
        """In its price. `spread_moves` are those of its own factor."""

    @abstractmethod
    def flows(self) -> tuple[Dates, Floats, float]:
        """Present values that a move of the curve changes as it does the price; and the loss for a unit of spread."""

    def details(self) -> Details:
        return Details()


@dataclass(frozen=True)
class Details:
    security: str | None = None
    conversion_factor: float = np.nan
    caution: Caution | None = None
    stand_in: Factor | None = None  # for its own spread, before its first price


@dataclass(frozen=True, eq=False)
class _Marked:
    """Positions that share a month and a price."""

    model: Model
    price: float
    spread: float
    mark: str
    date: np.datetime64
    factor: Factor | None = None

    def change(self, scenarios: Scenarios, own: float) -> Floats:
        if np.isfinite(own):
            spread, still = np.nan_to_num(self.spread), Scenarios.parallel(scenarios.index, 0.0)
            return self.model.at_spread(spread + own, scenarios) - self.model.at_spread(spread, still)
        return self.model.change(scenarios, scenarios.move(self.factor) if self.factor else None)


@dataclass(frozen=True, eq=False)
class FuturePricer:
    """`model_of` takes the first of some like rows, a curve of the evening or of an earlier one, and the evening."""

    trades: Future
    last_days: Dates
    model_of: Callable[[int, DatedCurve, MarketDay], Model]
    alike: Floats | float = 0.0  # a term that positions must also share to have one model
    _marks: dict[tuple[DatedCurve, int], _Marked] = field(default_factory=dict)

    def price(self, day: MarketDay) -> Pricing:
        count, live = len(self.last_days), self.last_days > day.date
        groups, problems, cautions = [], dict[int, str](), dict[int, Caution]()
        marks, securities, dates = np.full(count, "margined", object), np.full(count, None), np.full(count, _NO_DATE)
        prices, spreads, conversion = np.full((3, count), np.nan)
        for rows in self._groups(live):
            try:
                marked = self._marked(rows[0], day)
            except RatecoreError as error:
                problems |= dict.fromkeys(rows.tolist(), str(error))
                continue
            details = marked.model.details()
            groups.append((rows, marked))
            marks[rows], dates[rows], prices[rows], spreads[rows] = (
                marked.mark,
                marked.date,
                marked.price,
                marked.spread,
            )
            securities[rows], conversion[rows] = details.security, details.conversion_factor
            if caution := self._caution(marked, day.date) or details.caution:
                cautions |= dict.fromkeys(rows.tolist(), caution)
        factors = (
            each for _, marked in groups for each in ([marked.factor] if marked.factor else marked.model.factors)
        )
        return Pricing(
            np.zeros(count),
            live,
            marks,
            revalue=partial(self._revalue, groups),
            factors=tuple(factors),
            own={RiskClass.SPREAD: spreads},
            problems=problems,
            cautions=cautions,
            mark_date=dates,
            analytics={"futures_price": prices, "conversion_factor": conversion}.copy,
            cheapest_to_deliver=securities,
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        changes = np.zeros(len(self.last_days))
        for rows in self._groups(self.last_days > before.date):
            try:
                changes[rows] = self._marked(rows[0], day).price - self._marked(rows[0], before).price
            except RatecoreError:
                changes[rows] = np.nan
        return changes * self._point_values

    @property
    def _point_values(self) -> Floats:
        return self.trades.notional * self.trades.contract.point_value

    def _revalue(self, groups: list[tuple[Integers, _Marked]], scenarios: Scenarios) -> Floats:
        changes = np.zeros((len(scenarios), len(self.last_days)))
        own = np.broadcast_to(scenarios.own.get(RiskClass.SPREAD, np.nan), len(self.last_days))
        for rows, marked in groups:
            changes[:, rows] = marked.change(scenarios, own[rows[0]])[:, None]
        return changes * self._point_values

    def _groups(self, chosen: np.ndarray) -> list[Integers]:
        trades, groups = self.trades, dict[str, list[int]]()
        alike = np.broadcast_to(self.alike, len(chosen))
        columns = trades.months, trades.security_id, trades.clean_price, trades.price_date, alike
        for row in np.flatnonzero(chosen).tolist():
            groups.setdefault(str([column[row] for column in columns]), []).append(row)
        return list(map(np.array, groups.values()))

    def _marked(self, row: int, day: MarketDay) -> _Marked:
        if (key := (day[self.trades.curve], row)) not in self._marks:
            for old in [each for each in self._marks if each[1] == row][:-1]:
                del self._marks[old]
            self._marks[key] = self._mark(row, day)
        return self._marks[key]

    def _mark(self, row: int, day: MarketDay) -> _Marked:
        trades, model = self.trades, self.model_of(row, day[self.trades.curve], day)
        dates, prices = self._settlements(row, day)
        mark, date, price = ("prices_file", dates[-1], prices[-1]) if len(dates) else ("margined", _NO_DATE, np.nan)
        if trades.clean_price[row] > 0 and trades.price_date[row] <= day.date and not date >= trades.price_date[row]:
            mark, date, price = "position_price", trades.price_date[row], trades.clean_price[row]
        if date == day.date:
            spread = model.spread_at(price)
        elif date < day.date and (curve := day[PastCurvesId(trades.market.id)](date)):
            spread = self.model_of(row, curve, day).spread_at(price)
            price = float(model.at_spread(spread, _still(model))[0])
        else:
            return _Marked(model, model.price, model.spread, "margined", _NO_DATE)
        return _Marked(model, price, spread, mark, date, self._factor(row, model, dates, prices, day))

    def _settlements(self, row: int, day: MarketDay) -> tuple[Dates, Floats]:
        """Up to the evening, in order."""
        if (filed := day[SecurityPricesId()]) is None:
            return as_dates([]), np.zeros(0)
        contract, month = self.trades.contract, self.trades.months[row]
        numbers = filed.numbers([security_key(self.trades.security_id[row]), *codes_of(contract, month)])
        rows = np.r_[(slice(0), *map(filed.rows, numbers[numbers >= 0].tolist()))].astype(np.int64)
        rows = rows[(traded_since(contract, month) <= filed.date[rows]) & (filed.date[rows] <= day.date)]
        dates, first = np.unique(filed.date[rows], return_index=True)
        return dates, filed.clean_price[rows[first]]

    def _factor(self, row: int, model: Model, dates: Dates, prices: Floats, day: MarketDay) -> Factor | None:
        market = self.trades.market
        if len(dates) < 2 or (history := day[SpreadsId(market.id)]) is None:
            return None
        curve, (paid_on, values, duration) = history.curve_moves(), model.flows()
        key_moves, times = curve.move_between(dates[:-1], dates[1:]), market.curve_time(dates[:-1, None], paid_on)
        times = np.maximum(times, 0.0)
        explained = -(interpolated(key_moves, np.arange(len(times))[:, None], times) * times) @ values
        known = dates[:-1] >= (curve.previous_dates[0] if len(curve.dates) else _NO_DATE)
        days, moves = dates[1:][known], ((explained - np.diff(prices)) / duration)[known]
        if stand_in := model.details().stand_in:
            earlier = stand_in.dates <= dates[0]
            days, moves = np.append(stand_in.dates[earlier], days), np.append(stand_in.moves[earlier], moves)
        name = codes_of(self.trades.contract, self.trades.months[row])[0]
        return Factor(f"{market.id} {name} spread", RiskClass.SPREAD, days, moves, credit=Credit.SOVEREIGN)

    def _caution(self, marked: _Marked, date: np.datetime64) -> Caution | None:
        if np.isnat(marked.date):
            return None
        if not abs(marked.spread) <= marked.model.widest_spread:
            text = f"its price is {marked.price:.6g}, against {marked.model.price:.6g} on its curve. Is it in points?"
            return Caution(Status.QUESTIONED, text)
        age = int(self.trades.market.calendar.count(marked.date, date))
        text = f"its price of {marked.date} is {age} business days old"
        return Caution(Status.STALE_PRICE, text) if age > FRESH_FOR_BUSINESS_DAYS else None


def _still(model: Model) -> Scenarios:
    return Scenarios.parallel(FactorIndex((model.curve.market.id,)), 0.0)
