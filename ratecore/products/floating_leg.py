"""A leg that pays an index. A period from s to e that is paid on p, with fixings that have grown 1 to G, is worth

    notional x w x (G F(s) / F(e) - 1) x D(p)

F forecasts and D discounts, and both are 1 for the past. w is the period's length by the leg's day count over that by
the index's. Once a term rate is fixed, G is the whole period's growth and nothing is forecast.

Where one curve does both, a period paid on e is two cash flows. With a lag, the product X = G D(s) D(p) / D(e) is
written X + X - X at s, p and e: exact in value and in every sensitivity, and off in a scenario only by the product of a
rate's move over the years to s and over the lag.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.conventions.markets import Series
from ratecore.conventions.periods import Periods
from ratecore.market.day import DatedCurve
from ratecore.market.fixings import Index, growth_at
from ratecore.products.flows import Flows, Forward, Schedule


@dataclass(frozen=True, eq=False)
class Known:
    """The fixings as known on an evening. Each position's simple `running_rate`, margin and all, fills any gap."""

    fixings: Index
    on: np.datetime64
    running_rate: Floats | None = None

    def term_rates(self, starts: Dates) -> tuple[Floats, Flags]:
        """For periods from these dates, and which are fixed. One due that evening is not, until it is published."""
        index = self.fixings.series
        due = index.calendar.add(starts, -index.fixing_lag)
        rates = np.where(due < self.on, self.fixings.fixing(due, self.on), self.fixings.dated(due, self.on))
        return rates, (due < self.on) | np.isfinite(rates)


@dataclass(frozen=True, eq=False)
class FloatingLeg:
    """Receives the index and `spread` on `notional`, and the notional itself at the end if it is `repaid`."""

    periods: Periods
    index: Series
    notional: Floats
    spread: Floats
    repaid: bool

    def flows(self, curve: DatedCurve, known: Known, discount: DatedCurve | None = None) -> Flows:
        """A position's are NaN if its fixings are missing."""
        periods, layout = self.periods, self._layout
        growth, is_set = self._growth_so_far(curve.date, known)
        unpaid = periods.payment > curve.date
        forecast = np.where(unpaid & ~is_set, self._weight * growth, 0.0)
        certain = np.where(unpaid, self._certain - self._weight + np.where(is_set, self._weight * growth, 0.0), 0.0)
        times = curve.time_to(layout.dates)
        if discount is not None:
            return self._on_two_curves(curve, discount, times, forecast, certain)
        at_start, at_payment, *lagged = curve.discount(times)[layout.column].reshape(-1, self._width).T
        grown, rest = forecast * at_start, certain * at_payment
        if lagged:
            grown *= at_payment / lagged[0]
        pv = np.column_stack((grown, rest + grown, -grown) if lagged else (grown, rest))
        paid_at = times[layout.column[1 :: self._width]].repeat(self._width) if self.repaid else None
        return Flows(curve.market.id, times, layout.starts, layout.position, layout.column, pv.ravel(), paid_at=paid_at)

    def accrued(self, date: np.datetime64, known: Known) -> Floats:
        periods, rows = self.periods, self.periods.running(date)
        start, end, position = periods.start[rows], periods.end[rows], periods.position[rows]
        until = np.minimum(end, date)
        share = self.index.year_fraction(start, until) / self.index.year_fraction(start, end)
        margin = (self.notional * self.spread)[position] * periods.accrual[rows] * share
        return periods.by_position(self._weight[rows] * (self._growth(rows, until, known) - 1) + margin, rows)

    def paid(self, after: np.datetime64, known: Known) -> Floats:
        periods, rows = self.periods, self.periods.paid(after, known.on)
        if not rows.any():
            return np.zeros(periods.count)
        growth = self._growth(rows, periods.end[rows], known)
        return periods.by_position(self._weight[rows] * (growth - 1) + self._certain[rows], rows)

    def _on_two_curves(
        self, curve: DatedCurve, discount: DatedCurve, times: Floats, forecast: Floats, certain: Floats
    ) -> Flows:
        layout = self._layout
        start, payment, *lagged = layout.column.reshape(-1, self._width).T
        end, factors, paid = lagged[0] if lagged else payment, curve.discount(times), discount.time_to(layout.dates)
        pv = (
            np.column_stack([forecast * factors[start] / factors[end], certain])
            * discount.discount(paid)[payment, None]
        )
        forward = Forward(curve.market.id, times, start.repeat(2), np.column_stack([end, start]).ravel())
        own = layout.starts // self._width * 2, self.periods.position.repeat(2), payment.repeat(2)
        return Flows(discount.market.id, paid, *own, pv.ravel(), forward=forward)

    def _growth_so_far(self, date: np.datetime64, known: Known) -> tuple[Floats, Flags]:
        """G for every period, and which need no forecast."""
        periods = self.periods
        growth, rows = np.ones(len(periods.start)), periods.running(date)
        if not self.index.term_months:
            growth[rows] = self._growth(rows, np.minimum(periods.end[rows], date), known)
            return growth, np.zeros(len(growth), bool)
        rows = (periods.start <= self.index.calendar.add(date, self.index.fixing_lag)) & (periods.payment > date)
        rows[rows] = known.term_rates(periods.start[rows])[1]
        growth[rows] = self._growth(rows, periods.end[rows], known)
        return growth, rows

    def _growth(self, rows: Flags, until: Dates, known: Known) -> Floats:
        """From the start of these periods."""
        start, position = self.periods.start[rows], self.periods.position[rows]
        if self.index.term_months:
            return growth_at(known.term_rates(start)[0], self.index.year_fraction(start, until), self.index)
        fixings = known.fixings
        growth = (
            1 + fixings.summed(start, until, known.on)
            if self.index.averaged
            else fixings.growth(start, until, known.on)
        )
        if known.running_rate is None:
            return growth
        estimate = 1 + (known.running_rate - self.spread)[position] * self.index.year_fraction(start, until)
        return np.where(np.isnan(growth), estimate, growth)

    @cached_property
    def _weight(self) -> Floats:
        periods = self.periods
        by_index = self.index.year_fraction(periods.start, periods.end)
        stretch = 1.0 if self.index.day_count == "BUS/252" else periods.accrual / by_index
        return self.notional[periods.position] * stretch

    @cached_property
    def _certain(self) -> Floats:
        """The margin and any principal, for each period."""
        periods = self.periods
        share = self.spread[periods.position] * periods.accrual + (periods.is_last & self.repaid)
        return self.notional[periods.position] * share

    @cached_property
    def _width(self) -> int:
        return 3 if (self.periods.payment != self.periods.end).any() else 2

    @cached_property
    def _layout(self) -> Schedule:
        """For each period its start, its payment and, if any position has a lag, its end."""
        periods = self.periods
        dates = np.column_stack((periods.start, periods.payment, periods.end)[: self._width]).ravel()
        return Schedule.of(periods.count, (periods.position.repeat(self._width), dates, np.zeros(len(dates))))
