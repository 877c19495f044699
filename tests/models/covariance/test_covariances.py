from dataclasses import replace

import numpy as np
import pytest

from ratecore.curves.curve import KEY_TENORS, zero_loadings
from ratecore.models.covariance import methods
from ratecore.models.covariance.forecast import (
    METHODS,
    CovarianceModel,
    RateMoves,
    checked,
    common_moves,
    joint_covariances,
)
from ratecore.models.covariance.methods import forecast_covariances, jacobian
from ratecore.models.covariance.repair import repair, square_root
from ratecore.models.volatility.garch import fit_garch

MODEL = CovarianceModel(garch_min_days=200)
LITERAL = replace(MODEL, literal_parameters=True)
DAYS = np.busday_offset("2020-01-01", np.arange(321))
LAST = DAYS[-1:]
BETA_MOVES = np.array([5e-4, 4e-4, 6e-4])


def rates_of(parameters):
    return np.array([zero_loadings(KEY_TENORS, row[3:]) @ row[:3] for row in parameters])


def moves_of(parameters, days=DAYS, rates=None):
    rates = rates_of(parameters) if rates is None else rates
    spans = np.busday_count(days[:-1], days[1:])
    return RateMoves(days[1:], days[:-1], spans, KEY_TENORS, np.diff(rates, axis=0), parameters[1:], parameters[:-1])


def walk(seed, days=321):
    steps = np.random.default_rng(seed).normal(size=(days, 3)) * BETA_MOVES
    return np.column_stack([np.array([0.04, -0.01, 0.01]) + steps.cumsum(axis=0), np.full(days, 2.0)])


def volatilities(covariances):
    return np.sqrt(np.diagonal(covariances.matrices, axis1=1, axis2=2))


def test_the_jacobian_agrees_with_bumping():
    parameters = np.array([[0.05, -0.02, 0.03, 2.0]])
    bumped = [(rates_of(parameters + step) - rates_of(parameters - step))[0] / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(jacobian(KEY_TENORS, parameters)[0], np.transpose(bumped), atol=1e-9)


@pytest.mark.parametrize("model", [MODEL, LITERAL], ids=["projected", "literal"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_simulated_covariance(method, model):
    loadings = zero_loadings(KEY_TENORS, [2.0]) * BETA_MOVES
    found = forecast_covariances(moves_of(walk(1)), DAYS[-40:], method, model)
    assert found.usable.all()
    np.testing.assert_allclose(found.matrices.mean(axis=0), loadings @ loadings.T, rtol=0.35)
    assert np.linalg.eigvalsh(found.matrices).min() > -1e-18


def test_the_literal_form_is_the_papers_equation_8():
    parameters = walk(2)
    parameters[:, 3] += np.random.default_rng(2).normal(size=321).cumsum() * 0.01
    changes = np.diff(parameters, axis=0)[-250:]
    axes = np.linalg.svd(changes, full_matrices=False).Vh.T
    variances = np.average((changes @ axes) ** 2, axis=0, weights=0.94 ** np.arange(250)[::-1])
    loadings = jacobian(KEY_TENORS, parameters[-1:])[0] @ axes
    found = forecast_covariances(moves_of(parameters), LAST, "indirect_ewma", LITERAL)
    np.testing.assert_allclose(found.matrices[0], loadings @ np.diag(variances) @ loadings.T, rtol=1e-7)


def test_a_leap_of_tau_blows_up_only_the_literal_form():
    parameters = walk(3)
    rates = rates_of(parameters)
    parameters[-3] = [*np.linalg.lstsq(zero_loadings(KEY_TENORS, [9.0]), rates[-3])[0], 9.0]  # much the same curve
    moves = moves_of(parameters, rates=rates)
    direct = volatilities(forecast_covariances(moves, LAST, "direct_ewma", MODEL))
    assert (volatilities(forecast_covariances(moves, LAST, "indirect_ewma", LITERAL)) / direct).max() > 3
    assert (volatilities(forecast_covariances(moves, LAST, "indirect_ewma", MODEL)) / direct).max() < 1.2


@pytest.mark.parametrize("method", METHODS)
def test_no_forecast_sees_a_later_day_and_each_sees_its_own(method):
    parameters = walk(4)
    shocked = parameters.copy()
    shocked[301:, 0] += 0.01
    calm, stormy = (forecast_covariances(moves_of(p), DAYS[299:302], method, MODEL) for p in (parameters, shocked))
    np.testing.assert_array_equal(calm.matrices[:2], stormy.matrices[:2])
    assert not np.array_equal(calm.matrices[2], stormy.matrices[2])


def test_too_little_history_and_a_missing_fit_are_statuses():
    parameters = walk(5)
    rates = rates_of(parameters)
    parameters[100] = np.nan
    moves, days = moves_of(parameters, rates=rates), DAYS[[0, 29, 30, 100, 101]]
    short, unfitted = "too_little_history", "no_nelson_siegel"
    assert list(forecast_covariances(moves, days, "direct_ewma", MODEL).status) == [short, short, "ok", "ok", "ok"]
    assert list(forecast_covariances(moves, days, "indirect_ewma", MODEL).status[2:]) == ["ok", unfitted, "ok"]
    assert list(forecast_covariances(moves, days, "indirect_ewma", LITERAL).status[2:]) == ["ok", unfitted, unfitted]
    assert forecast_covariances(moves, LAST, "indirect_garch", LITERAL).status[0] == "no_estimate"
    early = forecast_covariances(moves, days, "direct_garch", MODEL)
    assert set(early.status) == {short}
    assert np.isnan(early.matrices).all()


def test_a_move_over_a_gap_counts_as_one_day():
    days = np.busday_offset("2020-01-01", 4 * np.arange(41))
    rates = np.outer(np.arange(41) * 2e-4, np.ones(12))  # 2 bp in four days is 1 bp a day
    found = forecast_covariances(moves_of(walk(0, 41), days, rates), days[-1:], "direct_ewma", MODEL)
    np.testing.assert_allclose(found.matrices, 1e-8)


def test_direct_garch_runs_archs_own_forecast_forward():
    from arch import arch_model

    moves, day = moves_of(walk(6)), DAYS[-8]
    made = methods.estimation_dates(moves.dates, MODEL)[-1]
    assert made == np.datetime64("2021-03-01")
    series = 1e4 * moves.changes[:, 8]
    omega, alpha, _, beta = fit_garch(np.round(series[moves.dates <= made], 4)).parameters
    peer = arch_model(series[moves.dates <= day], mean="Zero", rescale=False).fix([omega, alpha, beta])
    found = forecast_covariances(moves, np.array([day]), "direct_garch", MODEL)
    assert 1e8 * found.matrices[0, 8, 8] == pytest.approx(peer.forecast().variance.iloc[-1, 0], rel=0.01)


def test_a_fit_that_did_not_converge_falls_back_to_ewma_under_a_label(monkeypatch):
    monkeypatch.setattr(methods, "fit_garch", lambda *arguments: replace(fit_garch(*arguments), converged=False))
    moves = moves_of(walk(7))
    found, ewma = (forecast_covariances(moves, LAST, method, MODEL) for method in ("direct_garch", "direct_ewma"))
    assert found.status[0] == "ewma_fallback"
    np.testing.assert_allclose(volatilities(found), volatilities(ewma))


def test_an_egarch_that_runs_away_falls_back_too():
    parameters = walk(8)
    parameters[-2:, 0] += 0.05
    moves = moves_of(parameters)
    estimate = methods.estimate_garch(moves, DAYS[-5], "indirect_garch", MODEL)
    wild = replace(estimate, process="egarch", parameters=np.tile([0.3, 0.3, 0.0, 0.9], (3, 1)))
    found = methods.garch_covariances(moves, DAYS[-3:], "indirect_garch", MODEL, [wild])
    assert list(found.status) == ["ok", "ewma_fallback", "ewma_fallback"]
    assert volatilities(found).max() < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_a_pinned_curve_has_no_variance(method):
    found = forecast_covariances(moves_of(np.tile(walk(0)[0], (321, 1))), LAST, method, MODEL)
    assert found.usable.all()
    assert not found.matrices.any()


def test_repair_keeps_variances_and_says_so():
    # Rebonato and Jäckel (1999), the example of their spectral method.
    broken = np.array([[1, 0.9, 0.7], [0.9, 1, 0.3], [0.7, 0.3, 1]])
    found = checked(DAYS[:3], np.array([broken, np.eye(3), np.full((3, 3), np.inf)]), ["ok"] * 3)
    assert list(found.status) == ["repaired", "ok", "failed"]
    np.testing.assert_allclose(found.matrices[0][np.triu_indices(3)], [1, 0.89402, 0.69632, 1, 0.30097, 1], atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_any_repaired_matrix_has_a_square_root(seed):
    matrix = np.random.default_rng(seed).normal(size=(6, 6))
    np.fill_diagonal(matrix, 1)
    repaired, was_broken = repair(matrix)
    assert was_broken
    np.testing.assert_allclose(square_root(repaired) @ square_root(repaired), repaired, atol=1e-9)


def two_curves():
    first = walk(9)
    second = np.column_stack([(first + 0.3 * walk(10))[:, :3], first[:, 3]])
    return first, second


def test_the_joint_direct_ewma_is_the_ewma_of_both_curves_side_by_side():
    curves = [moves_of(parameters) for parameters in two_curves()]
    own = [forecast_covariances(moves, LAST, "direct_ewma", MODEL) for moves in curves]
    changes, weights = np.hstack([moves.changes for moves in curves])[-250:], 0.94 ** np.arange(250)[::-1]
    expected = (changes.T * weights) @ changes / weights.sum()
    np.testing.assert_allclose(joint_covariances(own, curves, MODEL).matrices[0], expected, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_joint_covariance_keeps_each_curves_own_and_sees_the_hedge(method):
    first, second = two_curves()
    kept = np.arange(321) % 17 != 3  # the second market has holidays of its own
    curves = [moves_of(first), replace(moves_of(second[kept], DAYS[kept]), business_days=np.ones(kept.sum() - 1, int))]
    own = [forecast_covariances(moves, LAST, method, MODEL) for moves in curves]
    joint = joint_covariances(own, curves, MODEL)
    matrix = joint.matrices[0]
    assert joint.status[0] == "ok"
    np.testing.assert_array_equal(matrix[12:, 12:], own[1].matrices[0])
    assert matrix[8, 20] / np.sqrt(matrix[8, 8] * matrix[20, 20]) == pytest.approx(1 / np.sqrt(1.09), abs=0.04)


def test_common_moves_add_over_a_holiday_and_skip_what_cannot_be_bridged():
    days, rates = DAYS[:6], np.outer(np.arange(6.0) ** 2, np.ones(12))
    whole = moves_of(walk(0, 6), days, rates)
    lacking = RateMoves(**{name: part if name == "tenors" else part[:-1] for name, part in vars(whole).items()})
    kept = [0, 1, 3, 4, 5]
    holiday = replace(moves_of(walk(0, 5), days[kept], rates[kept]), business_days=np.ones(4, int))
    dates, changes = common_moves([lacking, holiday])
    np.testing.assert_array_equal(dates, days[[1, 3, 4]])
    np.testing.assert_array_equal(changes[:, [0, 12]], [[1, 1], [8, 8], [7, 7]])
