"""Which spread factor moves each marked security. It is the first there is of:

    its own          from the curve's quotes, or from a file of prices
    a neighbour's    for a government bond with one price and no history: that of the quoted bond most like it
    an index's       for any other bond, if its currency has a credit index; see `market.credit`
    unobserved       one for all the rest of a curve's bonds. It has no past, which the VaR's status says

A bond without a price or a stated spread lies on its curve, and has none.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, as_dates
from ratecore.market.credit import credit_of
from ratecore.market.day import SecurityPrices
from ratecore.market.factors import Credit, Factor, RiskClass
from ratecore.market.history import CurveMoves
from ratecore.market.spreads import QuotedSpreads, SpreadHistory
from ratecore.products.flows import Loading

PriceMoves = Callable[[Integers, Dates, Floats, CurveMoves], Floats]
"""From a block's rows, with a date and a clean price for each, to the spread move from each of them to the next."""

_PRICES_AT_A_TIME = 50_000


@dataclass(frozen=True, eq=False)
class CreditBonds:
    bonds: Flags  # those that no government bond can stand in for
    grades: Floats
    index: Loading | None = None  # what can, with its weights

    def past(self, row: int) -> tuple[Dates, Floats]:
        if self.index is None or self.index.weight is None:
            return as_dates([]), np.zeros(0)
        factor = self.index.factors[self.index.place[row]]
        return factor.dates, factor.moves * self.index.weight[row]


@dataclass(frozen=True, eq=False)
class SpreadRisk:
    """Of one block. Arrays run along its trades, and a floating rate is a `coupon` of NaN."""

    curve: str
    keys: Sequence[str]
    maturity: Dates
    coupon: Floats
    price_moves: PriceMoves | None

    def loading(
        self,
        date: np.datetime64,
        history: SpreadHistory,
        prices: SecurityPrices | None,
        marked: Flags,
        quoted: Flags,
        credit: CreditBonds,
    ) -> tuple[Loading, Flags]:
        """`quoted` says which the curve quotes that day. Also gives which take a credit index's moves."""
        panel, (first, security) = history.quoted, self._securities
        keys, count = [self.keys[row] for row in first], len(first)
        numbers, filed = panel.numbers(keys), prices.numbers(keys) if prices else np.full(count, -1)
        is_marked, is_quoted, is_credit = (
            np.bincount(security, each, count) > 0 for each in (marked, quoted, credit.bonds)
        )
        has_file = is_marked & ~is_quoted & (np.isfinite(prices.latest(filed, date)[0]) if prices else False)
        is_quoted |= is_marked & ~has_file & panel.has_moved(numbers, date)

        own = dict(zip(np.flatnonzero(is_quoted).tolist(), self._quoted(panel, first[is_quoted], date), strict=True))
        if prices and has_file.any():
            made = self._filed(history, prices, first[has_file], filed[has_file], is_credit[has_file], credit, date)
            own |= dict(zip(np.flatnonzero(has_file).tolist(), made, strict=True))
        factors, place = list(own.values()), np.full(count, -1)
        place[list(own)] = np.arange(len(own))
        place = np.where(marked, place[security], -1)

        if (lone := np.flatnonzero(marked & (place < 0) & ~credit.bonds)).size:
            rows, each = np.unique(panel.nearest(self.maturity[lone], self.coupon[lone], date), return_inverse=True)
            place[lone] = np.where(rows[each] >= 0, len(factors) + each - (rows[0] < 0), -1)
            rows = rows[rows >= 0]
            names = [panel.keys[number] for number in panel.security[rows]]
            factors += self._from_quotes(panel, names, panel.maturity[rows], panel.coupon[rows], date)
        indexed, weight = marked & (place < 0) & credit.bonds & bool(credit.index), None
        if credit.index and indexed.any():
            place, weight = np.where(indexed, len(factors) + credit.index.place, place), credit.index.weights
            factors, weight = [*factors, *credit.index.factors], np.where(indexed, weight, 1.0)
        unobserved = Factor(f"{self.curve} unobserved spreads", RiskClass.SPREAD)
        return Loading((*factors, unobserved), np.where(marked & (place < 0), len(factors), place), weight), indexed

    @cached_property
    def _securities(self) -> tuple[Integers, Integers]:
        """The first row of each distinct security, and each row's place among those."""
        _, first, security = np.unique(np.array(self.keys, str), return_index=True, return_inverse=True)
        return first, security

    def _quoted(self, panel: QuotedSpreads, rows: Integers, date: np.datetime64) -> list[Factor]:
        return self._from_quotes(panel, [self.keys[row] for row in rows], self.maturity[rows], self.coupon[rows], date)

    def _from_quotes(
        self, panel: QuotedSpreads, keys: Sequence[str], maturity: Dates, coupon: Floats, date: np.datetime64
    ) -> list[Factor]:
        moves = panel.past(panel.numbers(keys), maturity, coupon, date)
        dates = panel.dates[: moves.shape[1]]
        return [self._factor(key, dates, own) for key, own in zip(keys, moves, strict=True)]

    def _filed(
        self,
        history: SpreadHistory,
        prices: SecurityPrices,
        rows: Integers,
        numbers: Integers,
        is_credit: Flags,
        credit: CreditBonds,
        date: np.datetime64,
    ) -> list[Factor]:
        """Proxies stand in before a government bond's first price, and an index before any other's."""
        panel, names = history.quoted, [self._name(row) for row in rows.tolist()]
        if new := [place for place, name in enumerate(names) if name not in history.priced]:
            self._work_out(history, prices, rows[new], numbers[new])
        own = rows[~is_credit]
        proxies = iter(panel.past(np.full(len(own), -1), self.maturity[own], self.coupon[own], date))
        factors = []
        for row, name, takes_index in zip(rows.tolist(), names, is_credit, strict=True):
            dates, moves = history.priced[name]
            start, known = dates[0], dates <= date
            dates, moves = dates[known], moves[known]
            days, stand_ins = credit.past(row) if takes_index else (panel.dates, next(proxies))
            earlier = days.searchsorted(min(start, date), side="right")
            dates, moves = np.append(days[:earlier], dates), np.append(stand_ins[:earlier], moves)
            grade = credit_of(credit.grades[row]) if takes_index else Credit.SOVEREIGN
            factors.append(self._factor(self.keys[row], dates, moves, grade))
        return factors

    def _work_out(self, history: SpreadHistory, prices: SecurityPrices, rows: Integers, numbers: Integers) -> None:
        """A price from before the curve's first day has no move, since nothing says what rates did."""
        assert self.price_moves is not None
        curve, spans = history.curve_moves(), [prices.rows(number) for number in numbers.tolist()]
        since = curve.previous_dates[:1] if len(curve.dates) else as_dates(["NaT"])
        sizes = np.array([span.stop - span.start for span in spans])
        batches = np.cumsum(sizes) // _PRICES_AT_A_TIME
        for batch in np.unique(batches):
            some = np.flatnonzero(batches == batch)
            picked = np.concatenate([np.arange(spans[each].start, spans[each].stop) for each in some])
            dates = prices.date[picked]
            moves = self.price_moves(rows[some].repeat(sizes[some]), dates, prices.clean_price[picked], curve)
            moves = np.append(np.nan, np.where(dates[:-1] >= since, moves, np.nan))
            starts = np.cumsum(sizes[some]) - sizes[some]
            moves[starts] = np.nan
            for row, start, size in zip(rows[some].tolist(), starts, sizes[some], strict=True):
                history.priced[self._name(row)] = dates[start : start + size], moves[start : start + size]

    def _name(self, row: int) -> Hashable:
        return self.keys[row], self.maturity[row], str(self.coupon[row])

    def _factor(self, key: str, dates: Dates, moves: Floats, credit: Credit = Credit.SOVEREIGN) -> Factor:
        if not (known := np.isfinite(moves)).all():
            dates, moves = dates[known], moves[known]
        return Factor(f"{self.curve} {key} spread", RiskClass.SPREAD, dates, moves, credit=credit)
