"""How a bond's principal is repaid, as a balance for each number of payments that are still to come.

linear      equal principal on each coupon date
annuity     equal payments of interest and principal together
a schedule  instalments in percent of the original face value, such as 2030-02-15=20; 2032-02-15=30.
            What they leave is repaid at maturity.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.bonds import FACE, BondFlows, Bonds
from ratecore.conventions.dates import Dates, Floats, Integers, Texts, as_dates

LINEAR, ANNUITY = "linear", "annuity"
_INSTALMENT = re.compile(r"(\d{4}-\d\d-\d\d) ?[=:@ ] ?(\d+(?:\.\d+)?) ?%?")
_ROLLED = np.timedelta64(5, "D")  # an instalment may be dated on the business day on which it is paid
_ROUNDING = 1e-6


def instalments(text: str) -> tuple[Dates, Floats]:
    """A schedule's dates in order, and the share of the original face value that each repays. Raises ValueError."""
    parts = [_INSTALMENT.fullmatch(part.strip()) for part in re.split(r"[;|]|,(?= ?\d{4}-)", text.strip(";| "))]
    pairs = sorted((match[1], float(match[2]) / 100) for match in parts if match)
    if len(pairs) < len(parts):
        raise ValueError("not a schedule")
    dates, shares = zip(*pairs, strict=True)
    return as_dates(dates), np.array(shares)


@dataclass(frozen=True, eq=False)
class Amortising:
    """Bonds with their `plans`, which are empty for a bullet.

    A balance is a share of the notional. It is `factor` on `as_of`. Without a factor the notional is the original face
    value, if the plan shows how much of that is left; otherwise it is what is outstanding on `as_of`.
    """

    bonds: Bonds
    plans: Texts
    factor: Floats
    as_of: Dates

    def take(self, rows: Integers) -> "Amortising":
        return Amortising(self.bonds.take(rows), self.plans[rows], self.factor[rows], self.as_of[rows])

    def faults(self) -> dict[int, str]:
        faults = {}
        for row, (dates, shares, left) in self._schedules.items():
            paid_on = self.bonds.payment_date(self.bonds.final[row] - left, np.full(len(left), row))
            if (astray := np.abs(paid_on - dates) > _ROLLED).any():
                faults[row] = f"its amortisation has {dates[astray][0]}, which is not one of its coupon dates"
            elif shares.sum() > 1 + _ROUNDING:
                faults[row] = f"its amortisation repays {shares.sum():.2%} of the face value"
        repaid = (self.factor > 0) & ~np.isfinite(self._scale) & (self.bonds.maturity > self.as_of)
        for row in np.flatnonzero(repaid).tolist():
            faults.setdefault(row, "its factor leaves principal outstanding, and its amortisation leaves none")
        return faults

    def balance(self, dates: Dates) -> Floats:
        """After the payments due by each bond's date."""
        if not self._amortises.any():
            return self._scale
        return self._scale * self._unscaled(np.arange(len(self.bonds)), self.bonds.payments_after(dates))

    def flows(self, after: Dates) -> BondFlows:
        """Per 100 of the notional."""
        if not self._amortises.any():
            flows = self.bonds.flows(after)
            scale = self._scale[flows.bond]
            return replace(flows, interest=flows.interest * scale, principal=flows.principal * scale)
        flows = self.bonds.flows(after, every_date=self._amortises)
        bond, left = flows.bond, self.bonds.final[flows.bond] - flows.number
        before, later = (self._scale[bond] * self._unscaled(bond, count) for count in (left + 1, left))
        return replace(flows, interest=flows.interest * before, principal=FACE * (before - later))

    @cached_property
    def _amortises(self) -> np.ndarray:
        return np.asarray(self.plans != "")

    @cached_property
    def _schedules(self) -> dict[int, tuple[Dates, Floats, Integers]]:
        """By bond: its instalments, and how many payments follow each."""
        schedules = {}
        for row in np.flatnonzero(self._amortises & (self.plans != LINEAR) & (self.plans != ANNUITY)).tolist():
            dates, shares = instalments(self.plans[row])
            schedules[row] = dates, shares, self.bonds.take(np.full(len(dates), row)).payments_after(dates + _ROLLED)
        return schedules

    @cached_property
    def _scale(self) -> Floats:
        factor, bonds = np.nan_to_num(self.factor, nan=1.0), self.bonds
        if not self._amortises.any():
            return factor
        original = np.isnan(self.factor) & ~np.isnat(bonds.dated_date)
        known_on = np.where(original, bonds.dated_date, self.as_of)
        balance = self._unscaled(np.arange(len(bonds)), np.maximum(bonds.payments_after(known_on), 1))
        balance[[row for row in self._schedules if np.isnan(self.factor[row])]] = 1.0
        return np.divide(factor, balance, out=np.where(factor == 0, 0.0, np.nan), where=balance > 0)

    def _unscaled(self, bond: Integers, left: Integers) -> Floats:
        """`bond` is ascending."""
        rate = (self.bonds.regular_coupon / FACE)[bond]
        annuity = np.divide(1 - (1 + rate) ** -left, rate, out=left.astype(float), where=rate != 0)
        balance = np.select([(self.plans == LINEAR)[bond], (self.plans == ANNUITY)[bond]], [left, annuity], 1.0)
        for row, (_, shares, following) in self._schedules.items():
            own = slice(*bond.searchsorted([row, row + 1]))
            unpaid = 1 - (following >= left[own, None]) @ shares
            balance[own] = np.where(unpaid > _ROUNDING, unpaid, 0.0)
        return np.where(left > 0, balance, 0.0)
