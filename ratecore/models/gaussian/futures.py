"""DI settlements over many days: discount factors for option expiries, and the panel of yields."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.calendars import Calendar
from ratecore.conventions.dates import Dates, Floats, Integers
from ratecore.models.gaussian.panel import DiPanel, fixed_maturity_yields
from ratecore.models.gaussian.quotes import Columns, runs

FACE_POINTS = 100_000.0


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
