"""Tests of the series and of each fit, and the choice of a model: checks first, then the lowest criterion.

The choice follows Botero and Ramírez (2007), whose tables are those named here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.short_rate.catalogue import BETA1, C0, DELTA, GAMMA, SIGMA2, Form, Model
from ratecore.models.short_rate.fit import Fit, NoFit, refit
from ratecore.models.statistics import Figure, Hypothesis, chi_squared, ljung_box

LJUNG_BOX_LAGS = (1, 5)
UNIT_ROOT_LAGS = 5

Criterion = Literal["aic", "bic"]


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


@dataclass(frozen=True)
class Candidate:
    """A fitted model, its tests, and each check that it fails."""

    fit: Fit
    tests: tuple[Hypothesis, ...]
    objections: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.fit.model.name


@dataclass(frozen=True)
class Selection:
    """The model that forecasts, and why. With `passes` false it is only the best of those that fail a check."""

    fit: Fit | None
    passes: bool
    reason: str


def examine(fit: Fit, ckls: Fit | NoFit, significance: float) -> Candidate:
    """Ljung-Box on residuals and squares, the parameter restrictions, and the test of the model's own hypothesis."""
    tests = residual_tests(fit)
    objections = _serial_correlation(tests, significance) + broken_restrictions(fit)
    if fit.model.fixed and isinstance(ckls, Fit) and (test := restriction_test(ckls, fit.model)):
        tests.append(test)
        if test.p_value < significance:
            objections.append(f"its restrictions on ckls are rejected (p = {test.p_value:.2g})")
    if fit.model.is_mixed and (test := level_effect_test(fit)):
        tests.append(test)
        if test.p_value >= significance:
            objections.append(f"the level effect is not significant (p = {test.p_value:.2g})")
    return Candidate(fit, tuple(tests), tuple(objections))


def _serial_correlation(tests: list[Hypothesis], significance: float) -> list[str]:
    objections = []
    for squares, what in ((False, "residuals"), (True, "squared residuals")):
        p_value = min(test.p_value for test in tests if ("squares" in test.name) == squares)
        if p_value < significance:
            objections.append(f"{what} are autocorrelated (p = {p_value:.2g})")
    return objections


def broken_restrictions(fit: Fit) -> list[str]:
    """The paper's Table A6 at the estimates, and its beta1 < 0. The search itself keeps the signs."""
    model, theta = fit.model, fit.theta
    no_level_term = model.is_mixed and theta[SIGMA2] == 0
    needs_c0 = model.form in (Form.QUADRATIC, Form.POWER) and (not model.is_mixed or no_level_term)
    checks = {
        "the rate does not revert to a mean": BETA1 in model.free and not fit.reverts,
        "the rate explodes": BETA1 not in model.free and fit.explodes,
        "the variance is not stationary": model.form is not Form.LEVEL and not fit.has_stationary_variance,
        "c0 is on its bound": needs_c0 and C0 not in fit.interior,
        f"delta is {theta[DELTA]:.3f}, above 2": theta[DELTA] > 2,
        "there is no level effect": no_level_term,
        "gamma is on its bound": GAMMA in model.free and GAMMA not in fit.interior and not no_level_term,
    }
    return [objection for objection, broken in checks.items() if broken]


def select(candidates: Sequence[Candidate], criterion: Criterion) -> Selection:
    """The lowest criterion among those that pass; if none does, among those whose rate does not explode."""
    label = criterion.upper()
    passing = _ranked([candidate for candidate in candidates if not candidate.objections], criterion)
    if passing:
        return Selection(passing[0].fit, True, _why(passing, candidates, criterion))
    usable = _ranked([each for each in candidates if not each.fit.explodes], criterion)
    if not usable:
        return Selection(None, False, "No model passes the checks, and none has a mean that can be forecast.")
    best = usable[0]
    reason = (
        f"No model passes the checks. Forecasts fall back on {best.name}, which has the lowest {label} of those"
        f" whose rate does not explode, although {' and '.join(best.objections)}."
    )
    return Selection(best.fit, False, reason)


def _ranked(candidates: Sequence[Candidate], criterion: Criterion) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: getattr(candidate.fit, criterion))


def _why(passing: list[Candidate], candidates: Sequence[Candidate], criterion: Criterion) -> str:
    best, label = passing[0], criterion.upper()
    if len(passing) == 1:
        sentences = [f"{best.name} is the only model that passes the checks."]
    else:
        margin = getattr(passing[1].fit, criterion) - getattr(best.fit, criterion)
        sentences = [
            f"{best.name} has the lowest {label} of the {len(passing)} models that pass the checks,"
            f" {margin:.1f} below {passing[1].name}."
        ]
    other: Criterion = "aic" if criterion == "bic" else "bic"
    if (rival := _ranked(passing, other)[0]) is not best:
        sentences.append(f"{other.upper()} would choose {rival.name}.")
    if (lowest := _ranked(candidates, criterion)[0]) is not best:
        sentences.append(f"{lowest.name} has a lower {label}, but {' and '.join(lowest.objections)}.")
    return " ".join(sentences)
