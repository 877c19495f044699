"""Market data that only one kind of instrument needs. Each kind has a module here with `load(context, curve)`."""

import importlib
from typing import Protocol

import numpy as np

from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Hashes

LOADERS = {
    "idi_option": "idi_option",
    "real_rate_cap": "real_rate",
    "real_rate_floor": "real_rate",
    "real_rate_collar": "real_rate",
}


class Extra(Protocol):
    """Making one must be cheap: the planner asks for `digests` on every run, and `on` only when something is due."""

    def digests(self, dates: Dates) -> Hashes:
        """For each date, a hash of all that `on` uses for it: inputs, settings and earlier steps' results."""
        ...

    def on(self, date: np.datetime64) -> object:
        """What the instrument finds in `MarketDay.extras`, as known that evening.

        A `RatecoreError` leaves the day's positions of this kind unvalued under its message.
        """
        ...


def extra_for(context: Context, instrument: str, curve: str) -> Extra:
    module = f"ratecore.steps.risk.{LOADERS[instrument]}"
    return context.once((module, curve), lambda: importlib.import_module(module).load(context, curve))
