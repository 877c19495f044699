"""Descriptive statistics and hypothesis tests, of the series and of a fitted model."""

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.short_rate.catalogue import GAMMA, Model
from ratecore.models.short_rate.fit import Fit, refit
from ratecore.models.statistics import Figure, Hypothesis, chi_squared, ljung_box

LJUNG_BOX_LAGS = (1, 5)
UNIT_ROOT_LAGS = 5


def varies(values: Floats) -> bool:
    """Whether the values differ by more than rounding error."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max() + 1e-14)


def describe(values: Floats) -> list[Figure]:
    """The paper's Table 2. Kurtosis is 3 for a normal; values that do not vary have neither it nor skewness."""
    figures = {"count": len(values), "mean": values.mean(), "median": np.median(values)}
    figures |= {"max": values.max(), "min": values.min(), "std_dev": values.std(ddof=1) if varies(values) else 0.0}
    if varies(values):
        figures["skewness"], figures["kurtosis"] = _shape(values)
    return [Figure(name, float(value)) for name, value in figures.items()]


def _shape(values: Floats) -> tuple[float, float]:
    z = (values - values.mean()) / values.std()
    return float(np.mean(z**3)), float(np.mean(z**4))


def jarque_bera(values: Floats) -> Hypothesis:
    skewness, kurtosis = _shape(values)
    return chi_squared("jarque_bera", len(values) * (skewness**2 + (kurtosis - 3) ** 2 / 4) / 6, 2)


def unit_root_tests(values: Floats, lags: int = UNIT_ROOT_LAGS) -> list[Hypothesis]:
    """ADF and Phillips-Perron (null: a unit root), with a constant and without as in the paper; KPSS (null: none).

    A test whose regression is singular on these values is left out.
    """
    from arch.unitroot import ADF, KPSS, PhillipsPerron
    from arch.utility.exceptions import InfeasibleTestException

    scaled = values / values.std()
    tests = {
        "adf": ADF(scaled, lags, trend="c"),
        "adf_no_constant": ADF(scaled, lags, trend="n"),
        "phillips_perron": PhillipsPerron(scaled, lags, trend="c"),
        "phillips_perron_no_constant": PhillipsPerron(scaled, lags, trend="n"),
        "kpss": KPSS(scaled, lags),
    }
    outcomes = []
    for name, test in tests.items():
        try:
            with np.errstate(all="raise", under="ignore"):
                outcomes.append(Hypothesis(name, float(test.stat), float(test.pvalue)))
        except (InfeasibleTestException, FloatingPointError):
            continue
    return outcomes


def residual_tests(fit: Fit) -> list[Hypothesis]:
    z = fit.filtered.standardised
    return [
        ljung_box(f"ljung_box{suffix}_{lags}", values, lags)
        for suffix, values in (("", z), ("_squares", z**2))
        for lags in LJUNG_BOX_LAGS
    ]


def wald(name: str, gap: Floats, covariance: Floats, indices: list[int]) -> Hypothesis:
    """gap' V⁻¹ gap over the parameters at `indices`."""
    block = covariance[np.ix_(indices, indices)]
    errors = np.sqrt(np.diag(block))
    scaled = gap[indices] / errors
    statistic = float(scaled @ np.linalg.pinv(block / np.outer(errors, errors)) @ scaled)
    return chi_squared(name, statistic, len(indices))


def restriction_test(ckls: Fit, restricted: Model) -> Hypothesis | None:
    """The robust Wald test of a level model's restrictions on CKLS. None if gamma, on a bound, has no error."""
    indices = [index for index, _ in restricted.fixed]
    if not set(indices) <= set(ckls.interior):
        return None
    gap = ckls.theta.copy()
    gap[indices] -= [value for _, value in restricted.fixed]
    return wald("restrictions", gap, ckls.covariance, indices)


def level_effect_test(mixed: Fit) -> Hypothesis | None:
    """The robust Wald test of gamma = 0, which unlike that of sigma2 = 0 does not depend on the rates' units."""
    return wald("level_effect", mixed.theta, mixed.covariance, [GAMMA]) if GAMMA in mixed.interior else None


def holdout_stability(whole: Fit, early: Fit) -> Hypothesis:
    """The paper's Table 11: do the estimates before the holdout equal those of the whole sample, taken as known?"""
    return wald("stability_holdout", early.theta - whole.theta, early.covariance, list(early.interior))


def halves_stability(fit: Fit) -> Hypothesis | None:
    """Are the parameters the same in both halves? These do not overlap, so unlike the paper's this test has power."""
    middle = len(fit.sample.rates) // 2
    first, second = refit(fit, fit.sample.part(None, middle)), refit(fit, fit.sample.part(middle, None))
    if not (isinstance(first, Fit) and isinstance(second, Fit)):
        return None
    indices = sorted({*first.interior, *second.interior})
    if fit.model.is_mixed and not (GAMMA in first.interior and GAMMA in second.interior):
        indices = [index for index in indices if index != GAMMA]
    return wald("stability_halves", first.theta - second.theta, first.covariance + second.covariance, indices)
