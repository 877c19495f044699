import numpy as np
import pytest

from ratecore.products.growth import summed_changes


@pytest.mark.parametrize("size", [1e-6, 0.03, 0.1, 1.0])
def test_the_series_is_numpys_exponential_for_small_and_large_moves(size):
    random = np.random.default_rng(20)
    pv, factors, moves = random.uniform(1, 2, 50), random.integers(0, 9, (50, 4)), size * random.normal(size=(9, 37))
    loadings = random.normal(size=(50, 4)) * (random.random((50, 4)) < 0.7)
    growth = np.expm1((loadings[:, :, None] * moves[factors]).sum(axis=1))
    assert (np.abs(summed_changes(pv, factors, loadings, moves) - pv @ growth) < 1e-14 * pv @ np.abs(growth)).all()
