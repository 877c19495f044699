"""Limits against the day's figures."""

import math
from dataclasses import dataclass

from ratecore.risk.rules import Limit


@dataclass(frozen=True, slots=True)
class LimitCheck:
    limit: Limit
    value: float  # NaN when there is no figure
    status: str  # of the figure

    @property
    def usage(self) -> float:
        return self.value / self.limit.amount

    @property
    def state(self) -> str:
        """A figure that is missing, or lacks a position, cannot show that the limit is kept."""
        if self.value > self.limit.amount:
            return "breach"
        if math.isnan(self.value) or self.status == "incomplete":
            return "unknown"
        return "warning" if self.usage >= self.limit.warning else "within"
