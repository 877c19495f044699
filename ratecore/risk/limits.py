"""A figure held against its limit."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto

from ratecore.risk.rules import Limit
from ratecore.status import DOUBTS, Status


class LimitState(StrEnum):
    WITHIN = auto()
    WARNING = auto()
    BREACH = auto()
    UNKNOWN = auto()


@dataclass(frozen=True, slots=True)
class LimitCheck:
    limit: Limit
    value: float  # NaN when there is no figure
    status: str  # of the figure

    @property
    def usage(self) -> float:
        return self.value / self.limit.amount

    @property
    def state(self) -> LimitState:
        """A limit is not shown to be kept by a figure that is missing or in doubt."""
        if self.value > self.limit.amount:
            return LimitState.BREACH
        if math.isnan(self.usage) or self.status == Status.INCOMPLETE:
            return LimitState.UNKNOWN
        if self.usage >= self.limit.warning:
            return LimitState.WARNING
        return LimitState.UNKNOWN if self.status in DOUBTS else LimitState.WITHIN
