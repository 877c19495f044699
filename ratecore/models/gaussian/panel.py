"""DI futures, and the panel that the model is estimated on: fixed-maturity yields and a call (section 2.3)."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ratecore.conventions.calendars import Calendar
from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.models.gaussian.model import years
from ratecore.models.gaussian.quotes import Columns, runs

# The exchange shuts on a few days that count as business days. A longer gap is not one day's transition.
LONGEST_STEP_DAYS = 3
FACE_POINTS = 100_000.0


@dataclass(frozen=True)
class Version:
    """What one version of the model takes as exact, and what as observed with error. Maturities in business days."""

    name: str
    exact_days: tuple[int, ...]
    noisy_days: tuple[int, ...]
    option_days: int | None = None

    @property
    def state_days(self) -> tuple[int, ...]:
        """The maturities whose yields fix the state. The option fixes the yield to its expiry, which comes last."""
        return self.exact_days if self.option_days is None else (*self.exact_days, self.option_days)


BOND_VERSION = Version("bond", (1, 126, 252), (21, 63, 189, 378))
OPTION_VERSION = Version("option", (1, 189), (21, 63, 252, 378), option_days=95)


@dataclass(frozen=True, eq=False)
class DiPanel:
    """One row a trading day, oldest first. NaN marks what a day lacks.

    `yields` are continuously compounded, a column for each of `days`. `call` is the premium of the fixed-maturity call,
    as a fraction of the index, struck at the money by that day's yield to its expiry. `steps` counts the business days
    since the row before.
    """

    dates: Dates
    steps: Integers
    days: tuple[int, ...]
    yields: Floats
    call: Floats

    def at(self, days: tuple[int, ...]) -> Floats:
        return self.yields[:, [self.days.index(day) for day in days]]

    def rows(self, which: slice | Integers) -> "DiPanel":
        """A part of the panel. `steps` is not recomputed, so the rows should be consecutive."""
        dates, steps, yields, call = self.dates[which], self.steps[which], self.yields[which], self.call[which]
        return replace(self, dates=dates, steps=steps, yields=yields, call=call)

    def has_state(self, version: Version) -> Flags:
        """The days with all that the version's state is solved from."""
        has_yields = np.isfinite(self.at(version.state_days).sum(axis=1))
        return has_yields if version.option_days is None else has_yields & np.isfinite(self.call)

    def complete(self, version: Version) -> Flags:
        return self.has_state(version) & np.isfinite(self.at(version.noisy_days).sum(axis=1))

    def transitions(self, version: Version) -> Integers:
        """The rows that are complete and follow a complete row by one trading day."""
        complete = self.complete(version)
        return 1 + np.flatnonzero(complete[1:] & complete[:-1] & (self.steps[1:] <= LONGEST_STEP_DAYS))


def fixed_maturity_yields(contract_days: Integers, discounts: Floats, one_day: float, days: ArrayLike) -> Floats:
    """One day's yields at `days`, on a natural cubic spline through the one-day yield and every contract.

    Contracts come in order of expiry, with their prices as discount factors. `one_day` is ln(1 + CDI); when it is NaN
    the nearest contract's yield stands in. A cubic is no guide past the last contract, so yields there are NaN.
    """
    live = contract_days >= 1
    knots, yields = contract_days[live], -np.log(discounts[live]) / years(contract_days[live])
    later = knots > 1
    if later.sum() < 2:
        return np.full(np.shape(days), np.nan)
    first = yields[0] if np.isnan(one_day) else one_day
    knots, yields = np.r_[1, knots[later]], np.r_[first, yields[later]]
    return scipy.interpolate.CubicSpline(knots, yields, bc_type="natural", extrapolate=False)(days)


@dataclass(frozen=True, eq=False)
class FutureQuotes(Columns):
    """Settlement prices in points, in order of date and expiry, with the business days to each expiry."""

    dates: Dates
    expiries: Dates
    days: Integers
    prices: Floats

    def discounts(self, dates: Dates, days: Integers) -> Floats:
        """Discount factors, flat forward between contracts; NaN past a day's last one. `dates` must be in order."""
        discounts = np.full(len(dates), np.nan)
        for wanted in runs(dates):
            day = slice(*(np.searchsorted(self.dates, dates[wanted.start], side) for side in ("left", "right")))
            live = self.days[day] >= 1
            knots, logs = np.r_[0, self.days[day][live]], np.r_[0.0, np.log(self.prices[day][live] / FACE_POINTS)]
            discounts[wanted] = np.exp(np.interp(days[wanted], knots, logs, right=np.nan))
        return discounts

    def replicas(self, days: Integers) -> Floats:
        """How many of each contract of one day move like 1 BRL of present value due in `days`: rows by contracts.

        Flat forwards make the log discount factor linear between contracts, so the two neighbours share it. Before
        the first contract and past the last, the nearest one matches its duration.
        """
        shares = np.array([np.interp(days, self.days, row) for row in np.eye(len(self.days))]).T
        return shares * (days / np.clip(days, self.days[0], self.days[-1]))[:, None] / self.prices

    def panel(self, overnight_rates: Floats, days: tuple[int, ...], calendar: Calendar) -> DiPanel:
        """The yields of each date, with no call yet. `overnight_rates` holds the CDI of each date, or NaN.

        A row rests on its own day's numbers alone, so it is the same to the last bit in whatever run it is built.
        """
        dates = np.unique(self.dates)
        yields = [
            fixed_maturity_yields(self.days[day], self.prices[day] / FACE_POINTS, np.log1p(rate), days)
            for day, rate in zip(runs(self.dates), overnight_rates, strict=True)
        ]
        steps = calendar.count(np.concatenate([dates[:1], dates[:-1]]), dates)
        return DiPanel(dates, steps, days, np.reshape(yields, (len(dates), len(days))), np.full(len(dates), np.nan))
