"""The N-factor Gaussian model: bond prices, transitions and risk premia (Almeida and Vicente, 2006, section 3).

    r = φ0 + ΣX,    dX = -κ X dt + ρ dW under the pricing measure,    dX = (-κ + ρλ) X dt + ρ dW in the real world.

Rates are continuously compounded decimals, and a year is 252 business days. Factors run from the fastest to the
slowest: with three, curvature, slope and level. Parameters may carry leading axes, one model an entry; the estimator
uses that to evaluate many at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.dates import Floats

DAYS_A_YEAR = 252
FACTOR_NAMES = ("curvature", "slope", "level")

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Panels that double in length follow exp(-κu) closely at any κ up to about 500.
_PANEL_EDGES = np.concatenate([[0.0], 2.0 ** np.arange(-8, 8)])
_TAYLOR_TERMS = 9
_HALVINGS = 4


@dataclass(frozen=True, eq=False)
class GaussianModel:
    """Mean reversions κ (a year), lower-triangular volatilities ρ and prices of risk λ, and the mean short rate φ0."""

    kappa: Floats
    rho: Floats
    price_of_risk: Floats
    phi0: float

    @property
    def factors(self) -> int:
        return self.kappa.shape[-1]

    @property
    def drift(self) -> Floats:
        """-κ + ρλ, the real-world drift of the state."""
        return self.rho @ self.price_of_risk - self.kappa[..., None] * np.eye(self.factors)

    def loadings(self, days: ArrayLike) -> Floats:
        """The change in each yield for a unit of each factor, (1 - exp(-κτ)) / κτ: maturities by factors."""
        return yield_loadings(self.kappa, days)

    def variance(self, days: ArrayLike) -> Floats:
        """V, the variance of the short rate's integral to each maturity."""
        return integrated_variance(self.kappa, self.rho, days)

    def intercepts(self, days: ArrayLike) -> Floats:
        """The yields at a zero state, φ0 - V / 2τ."""
        return self.phi0 - self.variance(days) / (2 * years(days))

    def yields(self, states: Floats, days: ArrayLike) -> Floats:
        """Zero yields, states by maturities (equation 7)."""
        return self.intercepts(days) + states @ self.loadings(days).T

    def bond_prices(self, states: Floats, days: ArrayLike) -> Floats:
        """P = exp(A + B'X), states by maturities (equation 7)."""
        return np.exp(-self.yields(states, days) * years(days))

    def premium_loadings(self, days: ArrayLike) -> Floats:
        """B'ρλ: a bond's instantaneous expected excess return for a unit of each factor (equation 10)."""
        return -(self.loadings(days) * years(days)[:, None]) @ self.rho @ self.price_of_risk

    def premium_parts(self, states: Floats, days: ArrayLike) -> Floats:
        """The risk premium a year, states by maturities by factors. Its sum over the factors is equation 10."""
        return self.premium_loadings(days) * states[..., None, :]


def years(days: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(days, dtype=float)) / DAYS_A_YEAR


def yield_loadings(kappa: Floats, days: ArrayLike) -> Floats:
    return _mean_decay(years(days)[:, None] * kappa[..., None, :])


def integrated_variance(kappa: Floats, rho: Floats, days: ArrayLike) -> Floats:
    """V(τ) = ∫ |ρ'B(u)|² du from 0 to τ (equation 26), by Gauss-Legendre quadrature.

    The closed form, equation 6, divides a difference of order (κτ)³ by κ³ and loses every digit at small κτ. A sum of
    squares does not: it holds at κ = 0, and when two κ meet and their rows of ρ grow large and opposite.
    """
    tau = years(days)
    whole_panels = np.searchsorted(_PANEL_EDGES, tau, side="right") - 1
    edges = _PANEL_EDGES[: whole_panels.max(initial=0) + 1]
    starts, ends = np.concatenate([edges[:-1], edges[whole_panels]]), np.concatenate([edges[1:], tau])
    half_widths = (ends - starts) / 2
    u = (starts[:, None] + half_widths[:, None] * (_NODES + 1)).ravel()
    exposures = rho.mT @ (u * _mean_decay(kappa[..., None] * u))
    squares = (exposures**2).sum(axis=-2)
    areas = squares.reshape(*squares.shape[:-1], len(starts), len(_NODES)) @ _WEIGHTS * half_widths
    up_to_edge = np.cumulative_sum(areas[..., : len(edges) - 1], axis=-1, include_initial=True)
    return up_to_edge[..., whole_panels] + areas[..., len(edges) - 1 :]


def daily_transition(drift: NDArray[Any], volatility: Floats) -> tuple[Floats, Floats]:
    """The exact law of one day of dX = drift X dt + volatility dW: F and Q in X' = F X + N(0, Q).

    F = exp(drift Δ) and Q = ∫ exp(drift s) volatility volatility' exp(drift' s) ds, by their Taylor series over a
    sixteenth of a day, then doubled four times. scipy's `expm` would do, but takes stacked matrices one at a time.
    """
    step = 1 / (DAYS_A_YEAR * 2**_HALVINGS)
    small = drift * step
    decay = decay_term = np.eye(drift.shape[-1])
    covariance = covariance_term = volatility @ volatility.mT * step
    for order in range(1, _TAYLOR_TERMS):
        decay_term = small @ decay_term / order
        half = small @ covariance_term / (order + 1)
        covariance_term = half + half.mT
        decay, covariance = decay + decay_term, covariance + covariance_term
    for _ in range(_HALVINGS):
        decay, covariance = decay @ decay, covariance + decay @ covariance @ decay.mT
    return decay, covariance


def triangular_factor(rows: Floats) -> Floats:
    """The upper-triangular R with R'R = rows'rows, without forming that product and squaring its rounding."""
    upper: Any = np.linalg.qr(rows, mode="r")
    return upper


def _mean_decay(x: Floats) -> Floats:
    """(1 - exp(-x)) / x, and 1 at x = 0."""
    negated = np.where(x == 0, -1e-300, -x)
    return np.expm1(negated) / negated


def parameter_names(factors: int) -> list[str]:
    """`kappa1`, ..., `rho11`, `rho21`, ..., `lambda11`, ...: the order of the paper's tables. φ0 is not estimated."""
    cells = [f"{row + 1}{column + 1}" for row, column in zip(*np.tril_indices(factors), strict=True)]
    kappas = [f"kappa{factor + 1}" for factor in range(factors)]
    return kappas + [f"{matrix}{cell}" for matrix in ("rho", "lambda") for cell in cells]


def parameter_values(model: GaussianModel) -> Floats:
    """The values that go with `parameter_names`."""
    rows, columns = np.tril_indices(model.factors)
    return np.concatenate([model.kappa, model.rho[..., rows, columns], model.price_of_risk[..., rows, columns]], -1)


def model_from_values(values: Sequence[float] | Floats, factors: int, phi0: float) -> GaussianModel:
    """The inverse of `parameter_values`."""
    kappa, triangles = np.split(np.asarray(values, dtype=float), [factors], axis=-1)
    rho, price_of_risk = np.split(triangles, 2, axis=-1)
    return GaussianModel(kappa, lower_triangle(rho, factors), lower_triangle(price_of_risk, factors), phi0)


def lower_triangle(cells: Floats, size: int) -> Floats:
    """Lower-triangular matrices from their cells, row by row."""
    matrices = np.zeros((*cells.shape[:-1], size, size))
    matrices[..., np.tri(size, dtype=bool)] = cells
    return matrices


def _published(kappa: list[float], rho: list[float], price_of_risk: list[float]) -> GaussianModel:
    return model_from_values(kappa + rho + price_of_risk, factors=3, phi0=0.18)


PAPER_TABLE_1 = _published(  # the bond version, 2003-2005
    [6.3435, 1.6082, 0.0003],
    [0.0919, -0.0216, 0.0400, -0.0008, -0.0192, 0.0112],
    [-329.7170, 42.9899, 0.5462, -200.4261, 258.7188, -75.3815],
)
PAPER_TABLE_2 = _published(  # the option version, 2003-2005
    [37.6296, 3.4565, 0.0003],
    [0.0919, -0.0415, 0.0729, -0.0006, -0.0332, 0.0194],
    [-240.0116, -137.1462, 0.0376, -260.0849, 16.917, -278.9916],
)
