"""The affine model of Adrian, Crump and Moench (2013), estimated on a monthly panel.

    yield = risk-neutral yield + term premium

Both yields are linear in the factors. The risk-neutral one is the model's yield with the prices of risk set to zero.
"""

from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Floats
from ratecore.errors import RatecoreError
from ratecore.models.statistics import least_squares, with_constant
from ratecore.models.term_premium.panel import MATURITIES, MIN_MONTHS, MonthlyYields
from ratecore.models.term_premium.regressions import (
    Components,
    Regressions,
    excess_returns,
    principal_components,
    three_steps,
)
from ratecore.status import Status

TENOR_MONTHS = np.arange(12, 121, 12)

POOR_FIT = 0.0050
"""Fitted yields further than this from the observed, as a root mean square at any yearly tenor, are not to be used."""


@dataclass(frozen=True)
class Loadings:
    """ln P(n) = A(n) + B(n)' X for n from 1 to 120 months: Espinosa, Melo and Moreno (2014), equations 12 to 15."""

    constants: Floats
    slopes: Floats

    def of_yields(self, tenor_months: NDArray[np.int64]) -> Floats:
        """A column a tenor, such that [1, X] times it is the continuously compounded yield, decimals a year."""
        rows = tenor_months - 1
        return np.asarray(np.vstack([self.constants[rows], self.slopes[rows].T]) * (-12 / tenor_months))


def loadings(
    drift: Floats, transition: Floats, covariance: Floats, error_variance: float, short_rate: Floats
) -> Loadings:
    """A(1) = -δ0, B(1) = -δ1, and from there

        A(n) = A(n-1) + B(n-1)' drift + (B(n-1)' Σ B(n-1) + σ²) / 2 - δ0
        B(n)' = B(n-1)' transition - δ1'

    `short_rate` is [δ0, δ1], a month. Fitted prices take the drift -λ0 and the transition Φ - λ1, and risk-neutral ones
    take 0 and Φ. B(n)' is -δ1' times the sum of the transition's first n powers, which are built by doubling.
    """
    terms, power = -short_rate[None, 1:], transition
    while len(terms) < len(MATURITIES):
        terms, power = np.concatenate([terms, terms @ power]), power @ power
    slopes = np.cumsum(terms[: len(MATURITIES)], axis=0)
    earlier = slopes[:-1]
    growth = earlier @ drift + (np.sum(earlier @ covariance * earlier, axis=1) + error_variance) / 2
    return Loadings(np.concatenate([[0.0], np.cumsum(growth)]) - short_rate[0] * MATURITIES, slopes)


@dataclass(frozen=True)
class Decomposition:
    """Continuously compounded yields, decimals a year: a row a curve, a column for each of `tenor_months`."""

    tenor_months: NDArray[np.int64]
    _states: Floats  # [1, X]
    _fitted: Floats
    _risk_neutral: Floats

    @cached_property
    def fitted(self) -> Floats:
        return self._states @ self._fitted

    @cached_property
    def risk_neutral(self) -> Floats:
        return self._states @ self._risk_neutral

    @cached_property
    def premium(self) -> Floats:
        return self._states @ (self._fitted - self._risk_neutral)

    def forward(self, start_months: int = 60, end_months: int = 120) -> "Decomposition":
        """The rate between two of its tenors, by default five years in five years: (m y(m) - n y(n)) / (m - n)."""
        tenors, length = self.tenor_months.tolist(), end_months - start_months
        if length <= 0 or start_months not in tenors or end_months not in tenors:
            raise RatecoreError(f"there is no forward rate from {start_months} to {end_months} months")
        weights = np.zeros((len(tenors), 1))
        weights[[tenors.index(start_months), tenors.index(end_months)], 0] = -start_months / length, end_months / length
        return Decomposition(np.array([length]), self._states, self._fitted @ weights, self._risk_neutral @ weights)


@dataclass(frozen=True)
class Model:
    components: Components
    regressions: Regressions
    short_rate: Floats  # [δ0, δ1], a month
    fitted: Loadings
    risk_neutral: Loadings

    def decompose(self, yields: Floats, tenor_months: NDArray[np.int64] = TENOR_MONTHS) -> Decomposition:
        """Split curves of any frequency, each given at 1 to 120 months, with the monthly loadings."""
        states = with_constant(self.components.of(yields))
        weights = self.fitted.of_yields(tenor_months), self.risk_neutral.of_yields(tenor_months)
        return Decomposition(tenor_months, states, *weights)

    @property
    def largest_root(self) -> float:
        """The largest modulus of Φ's eigenvalues. Above 1, expected short rates run away."""
        return float(np.abs(np.linalg.eigvals(self.regressions.transition)).max())

    @property
    def largest_pricing_root(self) -> float:
        """The largest root of Φ - λ1, in modulus. A little above 1 is common, and harmless while yields fit."""
        pricing = self.regressions.transition - self.regressions.prices_of_risk[:, 1:]
        return float(np.abs(np.linalg.eigvals(pricing)).max())


class PremiumStatus(StrEnum):
    """Of an estimate, beside the shared `Status`."""

    TOO_FEW_FACTORS = auto()
    DEGENERATE = auto()  # the regressions are singular, or the prices overflow
    EXPLOSIVE = auto()  # the factors' VAR has a root above one
    SHORT_SAMPLE = auto()


@dataclass(frozen=True)
class Finding:
    """A warning about an estimate. With the status `ok` it is only a note."""

    status: str
    message: str


@dataclass(frozen=True)
class Estimate:
    """`model` is None where none could be made. `findings` say why, or what to beware of, the gravest first."""

    panel: MonthlyYields
    model: Model | None
    findings: tuple[Finding, ...]

    @property
    def status(self) -> str:
        return self.findings[0].status if self.findings else Status.OK

    @property
    def usable_model(self) -> Model | None:
        """A model that does not fit the yields has parameters to look at, but no premia."""
        return None if self.status == Status.POOR_FIT else self.model

    def noting(self, finding: Finding) -> "Estimate":
        """A warning goes after the others, and before the mere notes."""
        return replace(
            self, findings=tuple(sorted((*self.findings, finding), key=lambda each: each.status == Status.OK))
        )

    @property
    def message(self) -> str | None:
        return " ".join(finding.message for finding in self.findings) or None


def fit_model(panel: MonthlyYields, components: Components) -> Model:
    factors = components.of(panel.yields)
    rows = panel.steps
    regressions = three_steps(factors[rows], factors[rows + 1], excess_returns(panel))
    short_rate = least_squares(with_constant(factors), panel.yields[:, 0] / 12, well_conditioned=True)

    def priced_with(prices_of_risk: Floats) -> Loadings:
        drift, transition = -prices_of_risk[:, 0], regressions.transition - prices_of_risk[:, 1:]
        return loadings(drift, transition, regressions.covariance, regressions.error_variance, short_rate)

    prices = regressions.prices_of_risk
    return Model(components, regressions, short_rate, priced_with(prices), priced_with(np.zeros_like(prices)))


def estimate(
    panel: MonthlyYields, factors: int, min_months: int = MIN_MONTHS, through: np.datetime64 | None = None
) -> Estimate:
    """Fit the model and judge it. `through` is the month that the panel ought to reach; by default, its last."""
    months = len(panel.steps) + 1 if len(panel) else 0
    if months < min_months:
        reason = f"The sample has {months} complete months in sequence and needs {min_months}."
        return Estimate(panel, None, (Finding(Status.TOO_LITTLE_HISTORY, reason),))
    components = principal_components(panel.yields, factors)
    if components.count == 0:
        reason = "The curve never moves, so it has no factors."
        return Estimate(panel, None, (Finding(PremiumStatus.TOO_FEW_FACTORS, reason),))
    try:
        with np.errstate(over="raise", invalid="raise"):
            model = fit_model(panel, components)
            worst = _worst_fit(panel, model)
    except (FloatingPointError, np.linalg.LinAlgError):
        reason = f"With {components.count} factors the regressions are singular or the prices overflow; use fewer."
        return Estimate(panel, None, (Finding(PremiumStatus.DEGENERATE, reason),))
    return Estimate(panel, model, tuple(_findings(model, factors, worst, _missing_months(panel, through))))


def _worst_fit(panel: MonthlyYields, model: Model) -> float:
    errors = panel.yields[:, TENOR_MONTHS - 1] - model.decompose(panel.yields).fitted
    return float(np.sqrt(np.mean(errors**2, axis=0).max()))


def _missing_months(panel: MonthlyYields, through: np.datetime64 | None) -> Dates:
    expected = np.arange(panel.months[0], (panel.months[-1] if through is None else through) + 1)
    return expected[:0] if len(expected) == len(panel) else np.setdiff1d(expected, panel.months)


def _findings(model: Model, asked: int, worst_fit: float, missing: Dates) -> list[Finding]:
    findings = []
    if worst_fit > POOR_FIT:
        message = f"Fitted yields miss the observed by {worst_fit * 1e4:.4g} bp (root mean square, worst tenor)."
        findings.append(Finding(Status.POOR_FIT, f"{message} Try another number of factors or a later start."))
    if (root := model.largest_root) > 1:
        message = f"The factors' VAR has a root of {root:.4f}: expected rates run away."
        findings.append(Finding(PremiumStatus.EXPLOSIVE, message))
    if (count := model.components.count) < asked:
        message = f"Only {count} of the {asked} factors have any variance; the rest were dropped."
        findings.append(Finding(PremiumStatus.TOO_FEW_FACTORS, message))
    if len(missing):
        named = ", ".join(str(month) for month in missing[:6]) + (" and more" if len(missing) > 6 else "")
        message = f"No data for {named}; returns across a gap were left out."
        findings.append(Finding(Status.MISSING_MONTH, message))
    if (root := model.largest_pricing_root) > 1:
        message = f"The pricing dynamics have a root of {root:.5f}; a little above 1 is common."
        findings.append(Finding(Status.OK, message))
    return findings
