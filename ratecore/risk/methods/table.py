"""The VaR methods. Each is a module with `forecast(exposure, evidence, rules, name, horizon)`, and one line here."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ratecore.risk.evidence import Evidence
    from ratecore.risk.exposure import Exposure
    from ratecore.risk.forecasts import Forecast
    from ratecore.risk.rules import Rules


@dataclass(frozen=True)
class Method:
    module: str
    root_of_time: bool = True  # longer horizons scale the one-day figure; otherwise the method is asked for each

    @cached_property
    def forecast(self) -> Callable[[Exposure, Evidence, Rules, str, int], Forecast]:
        return importlib.import_module(f"ratecore.risk.methods.{self.module}").forecast


METHODS = {
    "fhs": Method("filtered"),
    "historical": Method("historical", root_of_time=False),
    "direct_ewma": Method("normal"),
    "indirect_ewma": Method("normal"),
    "indirect_garch": Method("normal"),
    "direct_garch": Method("normal"),
    "monte_carlo": Method("monte_carlo"),
}
