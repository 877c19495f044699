import numpy as np
import pandas as pd
import pytest

from ratecore.models.volatility.ewma import Ewma

MOVES = np.random.default_rng(1).normal(size=(400, 3)) @ [[1, 0.8, 0.5], [0, 0.6, 0.4], [0, 0, 0.3]]


def test_it_agrees_with_pandas_while_the_window_fills():
    expected = pd.Series(MOVES[:, 0] * MOVES[:, 2]).ewm(alpha=0.06).mean()
    found = Ewma(0.94, 400).covariances(MOVES, np.arange(400))
    np.testing.assert_allclose(found[:, 0, 2], expected, rtol=1e-10)


def test_the_literal_form_is_the_papers_equation_10():
    x, y = MOVES[80:100, 0][::-1], MOVES[80:100, 1][::-1]
    expected = 0.06 * sum(0.94**j * (x[j] - x.mean()) * (y[j] - y.mean()) for j in range(20))
    assert Ewma(0.94, 20, literal=True).covariances(MOVES, np.array([99]))[0, 0, 1] == pytest.approx(expected)


def test_the_papers_weights_sum_to_071_and_the_normalised_ones_to_one():
    unit, last = np.resize([1.0, -1.0], (40, 1)), np.array([39])
    assert Ewma(0.94, 20, literal=True).variances(unit, last)[0, 0] == pytest.approx(0.71, abs=0.001)
    assert Ewma(0.94, 20).variances(unit, last)[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("literal", [False, True])
def test_only_the_window_counts(literal):
    ewma, changed = Ewma(0.94, 50, literal), MOVES.copy()
    changed[:151], changed[201:] = 99, -99
    np.testing.assert_array_equal(ewma.covariances(changed, np.array([200])), ewma.covariances(MOVES, np.array([200])))
