"""How well the model fits, what each factor does, and how far a premium usually moves.

The first two follow Espinosa, Melo and Moreno (2014), sections 3.4 and 3.6.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import scipy

from ratecore.conventions.dates import Floats, Integers
from ratecore.models.statistics import Figure, Hypothesis, portmanteau
from ratecore.models.term_premium.model import TENOR_MONTHS, Model, fit_model
from ratecore.models.term_premium.panel import MonthlyYields
from ratecore.models.term_premium.regressions import (
    RETURN_MATURITIES,
    exposure_tests,
    price_of_risk_errors,
    price_of_risk_tests,
    principal_components,
    rank_test,
)

MOVES_WINDOW = 250
MIN_MOVES = 24
AUTOCORRELATION_LAGS = 12

REPORTED_MATURITIES = (12, 24, 36, 60, 84, 120)


@dataclass(frozen=True)
class ErrorStatistics:
    """Along `RETURN_MATURITIES`. Skewness and excess kurtosis are NaN where the errors do not vary."""

    mean: Floats
    deviation: Floats
    skewness: Floats
    excess_kurtosis: Floats

    @staticmethod
    def of(errors: Floats) -> "ErrorStatistics":
        mean, spread = errors.mean(axis=0), errors.std(axis=0)
        scores = (errors - mean) / np.where(spread > 1e-14, spread, np.nan)
        return ErrorStatistics(mean, errors.std(axis=0, ddof=1), (scores**3).mean(axis=0), (scores**4).mean(axis=0) - 3)


def yield_errors(model: Model, panel: MonthlyYields) -> ErrorStatistics:
    """Observed less fitted yields, decimals a year."""
    fitted = model.decompose(panel.yields, RETURN_MATURITIES).fitted
    return ErrorStatistics.of(panel.yields[:, RETURN_MATURITIES - 1] - fitted)


def return_errors(model: Model) -> ErrorStatistics:
    """The residuals of the second step, decimals a month."""
    return ErrorStatistics.of(model.regressions.errors)


def implied_exposures(model: Model) -> Floats:
    """The recursion's B(n - 1), which equals the regression's β for each bond if the model holds (equation 16)."""
    return np.asarray(model.fitted.slopes[RETURN_MATURITIES - 2])


def exposure_gaps(model: Model) -> Floats:
    """For each factor, the distance between β and B over the size of β."""
    exposures = model.regressions.exposures
    return np.asarray(np.linalg.norm(exposures - implied_exposures(model), axis=0) / np.linalg.norm(exposures, axis=0))


def _risk_prices(model: Model, factors: Floats) -> Floats:
    prices = model.regressions.prices_of_risk
    return np.asarray(prices[:, 0] + factors @ prices[:, 1:].T)


def kernel_variance(model: Model, factors: Floats) -> Floats:
    """Each factor's part of the monthly variance of the log pricing kernel, a row for each row of factors.

    It is λ(j)² for λ = Σ^(-1/2) (λ0 + λ1 X), with the symmetric square root (equations 3 and 21).
    """
    variances, vectors = np.linalg.eigh(model.regressions.covariance)
    return np.asarray((_risk_prices(model, factors) @ (vectors / np.sqrt(variances)) @ vectors.T) ** 2)


def expected_returns(model: Model, factors: Floats) -> Floats:
    """Each factor's part β(j) Λ(j) Z of the ten-year bond's expected excess return, decimals a month (equation 22)."""
    return np.asarray(_risk_prices(model, factors) * model.regressions.exposures[-1])


def usual_moves(moves: Floats, days: Integers) -> Floats:
    """The standard deviation to expect of each move, from the `MOVES_WINDOW` before it; NaN with too few.

    `days` is the number of business days that each spans. Variance grows with it, so a gap does not look like a jump.
    """
    running = np.concatenate([[0.0], np.cumsum(moves**2 / days)])
    end = np.arange(len(moves))
    start = np.maximum(end - MOVES_WINDOW, 0)
    counts = np.where(end >= MIN_MOVES, end - start, np.nan)
    return np.asarray(np.sqrt((running[end] - running[start]) / counts * days))


def summarise(model: Model, panel: MonthlyYields) -> list[Figure]:
    """The paper's Tables 1 to 3, and the averages of its Figures 1 to 3 and 5, as named figures.

    Factors count from 1. A figure that is undefined on this sample is left out.
    """
    figures = [
        Figure("months", len(panel)),
        Figure("factors", model.components.count),
        *_prices_of_risk(model),
        *_factor_count_tests(model, panel),
        *_dynamics(model),
        *_fit(model, panel),
        *_premia(model, panel),
    ]
    return [figure for figure in figures if np.isfinite(figure.value)]


def _by_factor(name: str, values: Floats) -> Iterator[Figure]:
    for factor, value in enumerate(values, 1):
        yield Figure(f"{name}_{factor}", float(value))


def _test_figures(*tests: Hypothesis) -> Iterator[Figure]:
    for test in tests:
        yield from (Figure(test.name, test.statistic), Figure(f"{test.name}_p_value", test.p_value))


def _prices_of_risk(model: Model) -> Iterator[Figure]:
    regressions = model.regressions
    errors = price_of_risk_errors(regressions)
    for (row, column), value in np.ndenumerate(regressions.prices_of_risk):
        name = f"lambda1_{row + 1}_{column}" if column else f"lambda0_{row + 1}"
        yield Figure(name, float(value), float(errors[row, column]))
        yield Figure(f"{name}_p_value", float(2 * scipy.special.ndtr(-abs(value) / errors[row, column])))
    yield from _test_figures(*price_of_risk_tests(regressions))
    yield from _test_figures(*price_of_risk_tests(regressions, slopes_only=True))
    yield from _test_figures(*exposure_tests(regressions))


def _factor_count_tests(model: Model, panel: MonthlyYields) -> Iterator[Figure]:
    """Table 1: for each number of factors up to the model's, whether the last one is needed.

    With it goes the test of the paper's note 10, that the factors' innovations are not autocorrelated.
    """
    for count in range(1, model.components.count + 1):
        with np.errstate(over="ignore", invalid="ignore"):  # only the regressions are used, not the prices
            regressions = fit_model(panel, principal_components(panel.yields, count)).regressions
        last_factor = replace(exposure_tests(regressions)[-1], name=f"wald_last_factor_{count}")
        white = portmanteau(f"autocorrelation_{count}", regressions.innovations, AUTOCORRELATION_LAGS)
        yield from _test_figures(rank_test(regressions), last_factor, white)


def _dynamics(model: Model) -> Iterator[Figure]:
    regressions = model.regressions
    yield from _by_factor("explained_variance", model.components.explained)
    for name, matrix in (("phi", regressions.transition), ("sigma", regressions.covariance)):
        for factor, row in enumerate(matrix, 1):
            yield from _by_factor(f"{name}_{factor}", row)
    yield Figure("delta0", float(model.short_rate[0]))
    yield from _by_factor("delta1", model.short_rate[1:])
    yield Figure("return_error_variance", regressions.error_variance)
    yield Figure("largest_root", model.largest_root)
    yield Figure("largest_pricing_root", model.largest_pricing_root)


def _fit(model: Model, panel: MonthlyYields) -> Iterator[Figure]:
    errors = (("yield", yield_errors(model, panel)), ("return", return_errors(model)))
    implied = implied_exposures(model)
    for tenor in REPORTED_MATURITIES:
        bond = RETURN_MATURITIES.tolist().index(tenor)
        for kind, statistics in errors:
            for field in fields(statistics):
                yield Figure(f"{kind}_error_{field.name}_{tenor}m", float(getattr(statistics, field.name)[bond]))
        yield from _by_factor(f"beta_{tenor}m", model.regressions.exposures[bond])
        yield from _by_factor(f"b_{tenor}m", implied[bond])
    yield from _by_factor("beta_gap", exposure_gaps(model))


def _premia(model: Model, panel: MonthlyYields) -> Iterator[Figure]:
    factors = model.components.of(panel.yields)
    yield from _by_factor("kernel_variance", kernel_variance(model, factors).mean(axis=0))
    yield from _by_factor("expected_return_120m", expected_returns(model, factors).mean(axis=0))
    split = model.decompose(panel.yields)
    labels = [f"{tenor}m" for tenor in TENOR_MONTHS] + ["5y5y"]
    for label, premium in zip(labels, np.column_stack([split.premium, split.forward().premium]).T, strict=True):
        yield Figure(f"premium_mean_{label}", float(premium.mean()))
        yield Figure(f"premium_last_{label}", float(premium[-1]))
