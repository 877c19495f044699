"""How a model fared on fixings that its estimate did not see: the paper's Table 12 and Chart 4."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import Series
from ratecore.models.short_rate.fit import Fit, refit
from ratecore.models.short_rate.forecast import deposit_prices, expected_rates, simulate
from ratecore.models.short_rate.likelihood import run_filter
from ratecore.models.short_rate.sample import Sample

HORIZONS = (21, 42, 63, 126)
RECENT_FIXINGS = 10


@dataclass(frozen=True)
class ForecastOutcome:
    """What one method (`model`, `historical_mean`, `no_change`) forecast for a period, beside what came.

    The quantity is the period's mean `rate`, its root mean square `volatility`, or a `deposit_price`.
    `rmse` is the error of the daily rates.
    """

    quantity: str
    horizon_days: int
    method: str
    forecast: float
    observed: float
    rmse: float | None = None

    @property
    def error(self) -> float:
        return self.observed - self.forecast


@dataclass(frozen=True)
class Surprise:
    """A fixing beside its forecast of the day before."""

    model: str
    date: np.datetime64
    fixing: float
    expected: float
    volatility: float

    @property
    def deviations(self) -> float:
        return (self.fixing - self.expected) / self.volatility


def compare(early: Fit, whole: Sample, dates: Dates, series: Series, rng: np.random.Generator) -> list[ForecastOutcome]:
    """Forecast the fixings of `whole` (on `dates`) that follow the sample of `early`.

    The historical mean is, as in the paper, that of the period just before, of the same length.
    """
    known = len(early.sample.rates)
    return [
        *_compare_rates(early, whole.rates[known:]),
        *_compare_volatilities(early, whole, rng),
        *_compare_deposits(early, whole.rates[known:], dates[known:], series),
    ]


def _rate_paths(early: Fit, days: int, history_days: int) -> dict[str, Floats]:
    past = early.sample.rates
    return {
        "model": expected_rates(early, days),
        "historical_mean": np.full(days, past[-history_days:].mean()),
        "no_change": np.full(days, past[-1]),
    }


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _compare_rates(early: Fit, later: Floats) -> list[ForecastOutcome]:
    return [
        ForecastOutcome("rate", days, method, path.mean(), later[:days].mean(), _root_mean_square(later[:days] - path))
        for days in HORIZONS
        for method, path in _rate_paths(early, days, days).items()
    ]


def _compare_volatilities(early: Fit, whole: Sample, rng: np.random.Generator) -> list[ForecastOutcome]:
    shocks = run_filter(early.model.form, early.theta, whole).shocks * whole.unit
    past, later = shocks[: early.sample.size], shocks[early.sample.size :]
    _, volatilities = simulate(early, max(HORIZONS), rng, paths=1000)
    comparisons = []
    for days in HORIZONS:
        forecasts = {
            "model": float(np.median(np.sqrt(np.mean(volatilities[:days] ** 2, axis=0)))),
            "historical_mean": _root_mean_square(past[-days:]),
            "no_change": float(volatilities[0, 0]),
        }
        observed = _root_mean_square(later[:days])
        comparisons += [
            ForecastOutcome("volatility", days, method, value, observed) for method, value in forecasts.items()
        ]
    return comparisons


def _compare_deposits(early: Fit, later: Floats, dates: Dates, series: Series) -> list[ForecastOutcome]:
    observed = deposit_prices(series, dates, later)
    return [
        ForecastOutcome("deposit_price", deposit.term_days, method, deposit.price, actual.price)
        for method, path in _rate_paths(early, len(later), len(later)).items()
        for deposit, actual in zip(deposit_prices(series, dates, path), observed, strict=False)
    ]


def recent_surprises(fit: Fit, dates: Dates) -> list[Surprise]:
    """The last fixings against one-day forecasts from an estimate without them, which an outlier would distort."""
    before = refit(fit, fit.sample.part(None, -RECENT_FIXINGS))
    filtered = run_filter(fit.model.form, (before if isinstance(before, Fit) else fit).theta, fit.sample)
    rates, unit = fit.sample.rates, fit.sample.unit
    shocks, volatilities = filtered.shocks * unit, np.sqrt(filtered.variances) * unit
    return [
        Surprise(fit.model.name, dates[day], rates[day], rates[day] - shocks[day], volatilities[day])
        for day in range(-RECENT_FIXINGS, 0)
    ]
