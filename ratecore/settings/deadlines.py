"""[deadlines]: when prices are due."""

import datetime as dt
from typing import Annotated

from pydantic import AfterValidator, Field

from ratecore.settings.section import Section

_PUBLISHERS_LAGS = {"eur.aaa": 1, "cop.tes": 1, "cop.tes_uvr": 1, "usd.gsw": 8}


def _without_zone(time: dt.time) -> dt.time:
    if time.tzinfo:
        raise ValueError("give the time without a zone: it is read in the market's own")
    return time


_LocalTime = Annotated[dt.time, AfterValidator(_without_zone)]


class CurveDeadlineSettings(Section):
    """The deadline of one curve, or of one series that positions need."""

    enabled: bool = Field(True, description="False for a curve that is history only.")
    time: _LocalTime | None = Field(None, description="Time of day in the market's zone; else that of [deadlines].")
    lag_days: int | None = Field(
        None,
        ge=0,
        le=250,
        description="Trading days after their date on which prices are due; else 0, but 1 for eur.aaa, cop.tes and "
        "cop.tes_uvr and 8 for usd.gsw.",
    )


class DeadlineSettings(Section):
    """When each trading day's prices are due. A curve is watched from its first prices on."""

    enabled: bool = Field(True, description="False for a workspace of history only: no prices are ever missing.")
    time: _LocalTime = Field(dt.time(22), description="Time of day, in each market's own zone.")
    curves: dict[str, CurveDeadlineSettings] = Field(default_factory=dict)

    def lag_of(self, curve: str) -> int:
        """Trading days after their date on which a curve's prices are due."""
        own = self.curves.get(curve, CurveDeadlineSettings()).lag_days
        return _PUBLISHERS_LAGS.get(curve, 0) if own is None else own
