"""The types of position. Each is one module, imported when a book first holds it, and one line here."""

import importlib
from dataclasses import dataclass

import numpy as np

from ratecore.products.market import Conventions
from ratecore.products.pricing import Holding
from ratecore.products.trades import Trades


@dataclass(frozen=True)
class Instrument:
    module: str
    needs: tuple[str, ...]  # fields of `Trades`, beside the notional
    linear: bool = True  # its pricing gives flows

    def resolve(self, trades: Trades, conventions: Conventions, date: np.datetime64) -> Holding:
        holding: Holding = importlib.import_module(f"ratecore.products.{self.module}").resolve(
            trades, conventions, date
        )
        return holding


_CAP = ("start", "maturity", "index_series", "strike", "volatility")
_REAL_RATE_CAP = ("start", "maturity", "strike")

INSTRUMENTS = {
    "bond": Instrument("bond", ("coupon", "maturity")),
    "zero": Instrument("bond", ("maturity",)),
    "constant_maturity_bond": Instrument("constant_maturity_bond", ("coupon", "maturity_months")),
    "deposit": Instrument("deposit", ("start", "maturity", "coupon")),
    "floater": Instrument("floater", ("maturity", "index_series")),
    "swap": Instrument("swap", ("start", "maturity", "coupon", "index_series")),
    "di_future": Instrument("di_future", ("maturity",)),
    "cap": Instrument("cap", _CAP, linear=False),
    "floor": Instrument("cap", _CAP, linear=False),
    "collar": Instrument("cap", (*_CAP, "floor_strike"), linear=False),
    "idi_option": Instrument("idi_option", ("maturity", "strike", "is_call", "index_series"), linear=False),
    "real_rate_cap": Instrument("real_rate", _REAL_RATE_CAP, linear=False),
    "real_rate_floor": Instrument("real_rate", _REAL_RATE_CAP, linear=False),
    "real_rate_collar": Instrument("real_rate", (*_REAL_RATE_CAP, "floor_strike"), linear=False),
}
