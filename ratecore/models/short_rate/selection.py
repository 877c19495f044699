"""The choice of a model, as in Botero and Ramírez (2007): checks first, then the lowest information criterion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ratecore.models.short_rate import diagnostics
from ratecore.models.short_rate.catalogue import BETA1, C0, DELTA, GAMMA, SIGMA2, Form
from ratecore.models.short_rate.fit import Fit, NoFit
from ratecore.models.statistics import Hypothesis

Criterion = Literal["aic", "bic"]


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
    tests = diagnostics.residual_tests(fit)
    objections = _serial_correlation(tests, significance) + broken_restrictions(fit)
    if fit.model.fixed and isinstance(ckls, Fit) and (test := diagnostics.restriction_test(ckls, fit.model)):
        tests.append(test)
        if test.p_value < significance:
            objections.append(f"its restrictions on ckls are rejected (p = {test.p_value:.2g})")
    if fit.model.is_mixed and (test := diagnostics.level_effect_test(fit)):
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
