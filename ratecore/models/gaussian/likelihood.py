"""The likelihood of Chen and Scott (1993), with an option among the exact prices (Almeida and Vicente, 2006, eq. 33).

    L = Σ ln p(X | X the day before) - ln |Jacobian| + ln N(u; 0, Ω),    Ω = Σ u u' / n,

with every 2π, yields in decimals and the call as a fraction of the index. u holds the errors of the noisy yields.

V does not depend on the state, so the call's premium fixes the yield to its expiry by one monotone root. After that
both versions are linear: each shock and each error is a linear function of one row of observations. The sums of squares
then need only the triangular factor of those rows, whatever the number of days.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.gaussian.model import GaussianModel, daily_transition, triangular_factor, years
from ratecore.models.gaussian.options import implied_moneyness, strike_delta
from ratecore.models.gaussian.panel import DiPanel, Version

# Added to the diagonal of Ω, so that yields with no error at all leave the likelihood bounded: (0.001 bp)².
_ERROR_VARIANCE_FLOOR = 1e-14
_LOG_2PI = float(np.log(2 * np.pi))


def state_yields(panel: DiPanel, version: Version, option_variance: float) -> tuple[Floats, Floats]:
    """The yields that fix each day's state, and ln |d call / d yield| (zero in the bond version)."""
    yields = panel.at(version.state_days)
    if version.option_days is None:
        return yields, np.zeros(len(yields))
    tau, deviation = years(version.option_days), np.sqrt(option_variance)
    moneyness = implied_moneyness(panel.call, deviation)
    yields[:, -1] -= np.log(moneyness) / tau
    return yields, np.log(-tau * moneyness * strike_delta(1.0, moneyness, deviation, True))


def implied_states(model: GaussianModel, panel: DiPanel, version: Version) -> Floats:
    """The state that reprices the exact instruments, days by factors (equations 17 and 20); NaN without them."""
    days = version.state_days
    yields, _ = state_yields(panel, version, model.variance(days)[-1])
    return (yields - model.intercepts(days)) @ np.linalg.inv(model.loadings(days)).T


@dataclass(frozen=True, eq=False)
class _Residuals:
    """Standardised shocks and yield errors, a row each, and the log of what standardising did to volume."""

    shocks: Floats
    errors: Floats
    log_scale: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of one panel under one version, for one model or a stack of them."""

    panel: DiPanel
    version: Version

    @cached_property
    def transitions(self) -> np.ndarray:
        return self.panel.transitions(self.version)

    def __call__(self, model: GaussianModel) -> Floats:
        variance = model.variance(self._days)
        rows, log_slope = self._compressed_rows(variance[..., model.factors - 1])
        residuals, count = self._residuals(model, variance, rows), len(self.transitions)
        omega = self._error_covariance(residuals.errors)
        squares = (residuals.shocks**2).sum(axis=(-2, -1)) + count * omega.shape[-1]
        each_day = residuals.log_scale + (np.linalg.slogdet(omega)[1] + len(self._days) * _LOG_2PI) / 2
        return -squares / 2 - count * each_day - log_slope

    def by_day(self, model: GaussianModel, omega: Floats | None = None) -> Floats:
        """Each transition's term of the sum, at the given Ω or else at the one that the model's errors imply."""
        variance = model.variance(self._days)
        rows, log_slope = self._for_each(variance[..., model.factors - 1], compress=False)
        residuals = self._residuals(model, variance, rows)
        errors = residuals.errors
        omega = self._error_covariance(errors) if omega is None else omega
        squares = (residuals.shocks**2).sum(axis=-1) + (errors @ np.linalg.inv(omega) * errors).sum(axis=-1)
        each_day = residuals.log_scale + (np.linalg.slogdet(omega)[1] + len(self._days) * _LOG_2PI) / 2
        return -squares / 2 - each_day[..., None] - log_slope

    def error_covariance(self, model: GaussianModel) -> Floats:
        """Ω at the model's own errors."""
        variance = model.variance(self._days)
        rows, _ = self._compressed_rows(variance[..., model.factors - 1])
        return self._error_covariance(self._residuals(model, variance, rows).errors)

    def _compressed_rows(self, option_variance: Floats) -> tuple[Floats, Floats]:
        """A few rows with the same cross-products as all the days', and the sum of ln |d call / d yield|.

        The columns are 1, the state's yields the day before, the same on the day, and the noisy yields.
        """
        if self.version.option_days is None:
            return self._bond_rows
        return self._for_each(option_variance, compress=True)

    @property
    def _days(self) -> tuple[int, ...]:
        return self.version.state_days + self.version.noisy_days

    @cached_property
    def _bond_rows(self) -> tuple[Floats, Floats]:
        return self._rows(np.nan, compress=True)

    def _for_each(self, option_variance: Floats, *, compress: bool) -> tuple[Floats, Floats]:
        """Rows for each model of a stack. Most of a stack share their V, so the root is solved once for each V."""
        if self.version.option_days is None:
            return self._rows(np.nan, compress=compress)
        distinct, which = np.unique(np.round(np.log(option_variance), 11), return_inverse=True)
        rows, log_slopes = zip(*(self._rows(np.exp(log), compress=compress) for log in distinct), strict=True)
        return np.stack(rows)[which], np.stack(log_slopes)[which]

    def _rows(self, option_variance: float, *, compress: bool) -> tuple[Floats, Floats]:
        yields, log_slope = state_yields(self.panel, self.version, option_variance)
        today = self.transitions
        noisy = self.panel.at(self.version.noisy_days)[today]
        rows = np.column_stack([np.ones(len(today)), yields[today - 1], yields[today], noisy])
        return (triangular_factor(rows), log_slope[today].sum()) if compress else (rows, log_slope[today])

    def _residuals(self, model: GaussianModel, variance: Floats, rows: Floats) -> _Residuals:
        """Works on ρ⁻¹X, which keeps its size when two κ meet and X does not."""
        n = model.factors
        one, before, today, noisy = np.split(rows, [1, 1 + n, 1 + 2 * n], axis=-1)
        means = one * (model.phi0 - variance / (2 * years(self._days)))[..., None, :]
        loadings = model.loadings(self._days) @ model.rho
        to_state = np.linalg.inv(loadings[..., :n, :]).mT
        before, today = (before - means[..., :n]) @ to_state, (today - means[..., :n]) @ to_state
        decay, covariance = daily_transition(np.linalg.solve(model.rho, model.drift @ model.rho), np.eye(n))
        root = np.linalg.cholesky(covariance)
        return _Residuals(
            shocks=(today - before @ decay.mT) @ np.linalg.inv(root).mT,
            errors=noisy - means[..., n:] - today @ loadings[..., n:, :].mT,
            log_scale=np.linalg.slogdet(loadings[..., :n, :] @ root)[1],
        )

    def _error_covariance(self, errors: Floats) -> Floats:
        return errors.mT @ errors / len(self.transitions) + _ERROR_VARIANCE_FLOOR * np.eye(errors.shape[-1])
