"""Forecasts of the rate, its volatility and deposit prices, and how they fared out of sample (Table 12, Chart 4)."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.compounding import discount_factor
from ratecore.conventions.dates import ONE_DAY, Dates, Floats
from ratecore.conventions.markets import Series
from ratecore.models.short_rate.catalogue import ALPHA
from ratecore.models.short_rate.fit import Fit, refit
from ratecore.models.short_rate.likelihood import Sample, next_variance, run_filter

HORIZON_DAYS = 126
DEPOSIT_TERMS = (30, 60, 90, 180)
PATHS = 4000

HORIZONS = (21, 42, 63, 126)
RECENT_FIXINGS = 10


@dataclass(frozen=True)
class Band:
    """A central forecast and its limits, for each business day ahead."""

    centre: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Forecast:
    """The expected rate and the median volatility (the standard deviation of one day's shock), in the rates' units."""

    dates: Dates
    rate: Band
    volatility: Band


@dataclass(frozen=True)
class Deposit:
    """The price of 100 due `term_days` calendar days after `start`."""

    term_days: int
    start: np.datetime64
    price: float


def expected_rates(fit: Fit, days: int) -> Floats:
    """The mean equation run forward without shocks, which is exact whatever the variance."""
    coefficients = fit.autoregression[::-1]
    path = np.append(fit.sample.rates[-len(coefficients) :], np.zeros(days))
    for day in range(days):
        path[day + len(coefficients)] = (
            fit.theta[ALPHA] * fit.sample.unit + coefficients @ path[day:][: len(coefficients)]
        )
    return path[len(coefficients) :]


def simulate(fit: Fit, days: int, rng: np.random.Generator, paths: int = PATHS) -> tuple[Floats, Floats]:
    """Rates and volatilities, a row a day and a column a path, from the model's own standardised residuals.

    Resampling keeps their fat tails. The level term holds the rate within the range on which it was estimated:
    below zero it has no value, and far above it would feed on itself.
    """
    sample = fit.sample
    z = fit.filtered.standardised
    draws = rng.choice((z - z.mean()) / z.std(), (days, paths))
    coefficients = fit.autoregression
    past = list(sample.rates[::-1][: len(coefficients)] / sample.unit)
    variance, lowest = np.full(paths, fit.filtered.tomorrows_variance), sample.rates.min() / sample.top
    rates, volatilities = np.empty((days, paths)), np.empty((days, paths))
    for day in range(days):
        volatilities[day] = np.sqrt(variance)
        shock = volatilities[day] * draws[day]
        rates[day] = rate = sum(map(np.multiply, coefficients, past), fit.theta[ALPHA]) + shock
        past = [rate, *past[:-1]]
        level = np.clip(rate * sample.unit / sample.top, lowest, 1.0) if fit.model.needs_positive_rates else 1.0
        variance = next_variance(fit.model.form, fit.theta, variance, shock, level)
    return rates * sample.unit, volatilities * sample.unit


def forecast(fit: Fit, dates: Dates, confidence: float, rng: np.random.Generator) -> Forecast:
    """For the business days `dates` that follow the sample. The bands leave out the error in the parameters."""
    rates, volatilities = simulate(fit, len(dates), rng)
    tail = int(PATHS * (1 - confidence) / 2)
    rates.sort()
    volatilities.sort()
    return Forecast(
        dates,
        Band(expected_rates(fit, len(dates)), rates[:, tail], rates[:, -1 - tail]),
        Band(volatilities[:, PATHS // 2], volatilities[:, tail], volatilities[:, -1 - tail]),
    )


def deposit_prices(series: Series, dates: Dates, rates: Floats) -> list[Deposit]:
    """100 discounted at each day's overnight rate, in the series' convention, for each term that the path covers."""
    if rates.min() <= -1:
        return []
    ends = np.append(dates[1:], series.calendar.add(dates[-1], 1))
    deposits = []
    for term in DEPOSIT_TERMS:
        maturity = dates[0] + term * ONE_DAY
        if maturity <= ends[-1]:
            held = dates < maturity
            years = series.year_fraction(dates[held], np.minimum(ends[held], maturity))
            price = 100 * discount_factor(rates[held], years, series.compounding).prod()
            deposits.append(Deposit(term, dates[0], float(price)))
    return deposits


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
