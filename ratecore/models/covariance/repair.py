"""Positive semi-definite matrices: repair and square roots. Each function takes one matrix or a stack of them."""

import numpy as np

from ratecore.conventions.dates import Flags, Floats

# Eigenvalues this small beside the largest are rounding, whatever their sign.
_ROUNDING = 1e-10


def repair(matrices: Floats) -> tuple[Floats, Flags]:
    """Set negative eigenvalues to zero, then scale back to the given variances (Rebonato and Jäckel, 1999).

    Also says which matrices needed it. The others are only made exactly symmetric.
    """
    result = (matrices + np.swapaxes(matrices, -1, -2)) / 2
    values = np.linalg.eigvalsh(result)
    broken = np.asarray(values[..., 0] < -_ROUNDING * np.abs(values[..., -1]))
    values, vectors = np.linalg.eigh(result[broken])
    clipped = _rebuild(np.maximum(values, 0), vectors)
    wanted, actual = (np.maximum(np.diagonal(each, axis1=-2, axis2=-1), 0) for each in (result[broken], clipped))
    scales = np.sqrt(np.divide(wanted, actual, out=np.zeros_like(actual), where=actual > 0))
    result[broken] = clipped * scales[..., :, None] * scales[..., None, :]
    return result, broken


def square_root(matrices: Floats) -> Floats:
    """The symmetric root. Unlike Cholesky's it exists for a singular matrix, and it moves smoothly with the matrix."""
    values, vectors = _spectrum(matrices)
    return _rebuild(np.sqrt(values), vectors)


def inverse_square_root(matrices: Floats) -> Floats:
    """The pseudo-inverse of `square_root`."""
    values, vectors = _spectrum(matrices)
    return _rebuild(np.divide(1, np.sqrt(values), out=np.zeros_like(values), where=values > 0), vectors)


def _spectrum(matrices: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(matrices)
    return np.where(values > _ROUNDING * np.abs(values[..., -1:]), values, 0.0), vectors


def _rebuild(values: Floats, vectors: Floats) -> Floats:
    return np.asarray((vectors * values[..., None, :]) @ np.swapaxes(vectors, -1, -2))
