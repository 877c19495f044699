"""The VaR methods. Each is a function from an exposure and a window to a forecast, and one line here."""

from collections.abc import Callable
from dataclasses import dataclass

from ratecore.products.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Normal, Unavailable
from ratecore.risk.methods import filtered, historical, monte_carlo
from ratecore.risk.rules import Rules
from ratecore.risk.window import Window


@dataclass(frozen=True)
class Method:
    forecast: Callable[[Exposure, Window, int], Forecast]  # the last argument is the horizon in days
    root_of_time: Callable[[Window], bool] = lambda _: True  # longer horizons scale the one-day figure
    covariance: Callable[[Rules], str] | None = None  # the stored estimate that it reads


def _normal(covariance: str) -> Method:
    """The methods of Abad and Benito: first-order P&L, normal under one of the stored covariances."""

    def forecast(exposure: Exposure, window: Window, horizon: int) -> Forecast:
        matrix, status = window.covariance(covariance)
        return Unavailable(status) if matrix is None else Normal(exposure.sensitivities, matrix, status)

    return Method(forecast, covariance=lambda _: covariance)


METHODS = {
    "fhs": Method(filtered.forecast, filtered.takes_root_of_time),
    "historical": Method(historical.forecast, root_of_time=lambda _: False),
    **{name: _normal(name) for name in ("direct_ewma", "indirect_ewma", "indirect_garch", "direct_garch")},
    "monte_carlo": Method(monte_carlo.forecast, covariance=lambda rules: rules.simulated_covariance),
}


def covariances_read(rules: Rules, *methods: str) -> tuple[str, ...]:
    """The covariance estimates behind these methods; by default behind all that the rules name."""
    return tuple(sorted({name(rules) for each in methods or rules.methods if (name := METHODS[each].covariance)}))
