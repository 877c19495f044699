"""The model's parameters as a named list, and the two sets that Almeida and Vicente (2006) published."""

from collections.abc import Sequence

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.gaussian.model import GaussianModel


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
