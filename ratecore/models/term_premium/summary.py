"""An estimate as named figures: the paper's Tables 1 to 3, and the averages of its Figures 1 to 3 and 5."""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
from scipy.special import ndtr

from ratecore.conventions.dates import Floats
from ratecore.models.statistics import Figure, Hypothesis
from ratecore.models.term_premium import diagnostics, inference
from ratecore.models.term_premium.model import TENOR_MONTHS, Model, fit_model
from ratecore.models.term_premium.panel import MonthlyYields
from ratecore.models.term_premium.regressions import RETURN_MATURITIES, principal_components

REPORTED_MATURITIES = (12, 24, 36, 60, 84, 120)


def summarise(model: Model, panel: MonthlyYields) -> list[Figure]:
    """Factors count from 1. A figure that is undefined on this sample is left out."""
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
    errors = inference.price_of_risk_errors(regressions)
    for (row, column), value in np.ndenumerate(regressions.prices_of_risk):
        name = f"lambda1_{row + 1}_{column}" if column else f"lambda0_{row + 1}"
        yield Figure(name, float(value), float(errors[row, column]))
        yield Figure(f"{name}_p_value", float(2 * ndtr(-abs(value) / errors[row, column])))
    yield from _test_figures(*inference.price_of_risk_tests(regressions))
    yield from _test_figures(*inference.price_of_risk_tests(regressions, slopes_only=True))
    yield from _test_figures(*inference.exposure_tests(regressions))


def _factor_count_tests(model: Model, panel: MonthlyYields) -> Iterator[Figure]:
    """Table 1: for each number of factors up to the model's, whether the last one is needed."""
    for count in range(1, model.components.count + 1):
        with np.errstate(over="ignore", invalid="ignore"):  # only the regressions are used, not the prices
            regressions = fit_model(panel, principal_components(panel.yields, count)).regressions
        last_factor = replace(inference.exposure_tests(regressions)[-1], name=f"wald_last_factor_{count}")
        yield from _test_figures(inference.rank_test(regressions), last_factor)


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
    errors = (("yield", diagnostics.yield_errors(model, panel)), ("return", diagnostics.return_errors(model)))
    implied = diagnostics.implied_exposures(model)
    for tenor in REPORTED_MATURITIES:
        bond = RETURN_MATURITIES.tolist().index(tenor)
        for kind, statistics in errors:
            for field in fields(statistics):
                yield Figure(f"{kind}_error_{field.name}_{tenor}m", float(getattr(statistics, field.name)[bond]))
        yield from _by_factor(f"beta_{tenor}m", model.regressions.exposures[bond])
        yield from _by_factor(f"b_{tenor}m", implied[bond])
    yield from _by_factor("beta_gap", diagnostics.exposure_gaps(model))


def _premia(model: Model, panel: MonthlyYields) -> Iterator[Figure]:
    factors = model.components.of(panel.yields)
    yield from _by_factor("kernel_variance", diagnostics.kernel_variance(model, factors).mean(axis=0))
    yield from _by_factor("expected_return_120m", diagnostics.expected_returns(model, factors).mean(axis=0))
    split = model.decompose(panel.yields)
    labels = [f"{tenor}m" for tenor in TENOR_MONTHS] + ["5y5y"]
    for label, premium in zip(labels, np.column_stack([split.premium, split.forward().premium]).T, strict=True):
        yield Figure(f"premium_mean_{label}", float(premium.mean()))
        yield Figure(f"premium_last_{label}", float(premium[-1]))
