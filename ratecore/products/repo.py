"""Repo: cash against collateral, repaid with interest. Its notional is the cash.

The seller keeps the collateral's risk and coupons, so the bond stays a position of its own, and a repo is a deposit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from ratecore.conventions.markets import Series
from ratecore.products.deposit import Deposit

_ON_365 = ("GBP", "JPY")


@dataclass(frozen=True, eq=False)
class Repo(Deposit):
    type = "repo"
    long = "cash lent"
    sides: ClassVar = {"lend": 1, "buy": 1, "long": 1, "borrow": -1, "sell": -1, "short": -1}  # of the collateral

    def usual_interest(self, series: Mapping[str, Series]) -> Series:
        usual = super().usual_interest(series)
        if self.market.overnight_series:
            return usual
        return replace(usual, day_count="ACT/365" if self.market.currency in _ON_365 else "ACT/360")


class ReverseRepo(Repo):
    type = "reverse_repo"
