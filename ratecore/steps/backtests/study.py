"""The study of Abad and Benito on a stored curve. The covariances are estimated afresh, and nothing is stored."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.bonds import regular_coupon
from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.errors import RatecoreError
from ratecore.market.factors import key_weights
from ratecore.models.covariance.forecast import METHODS, CovarianceModel, Covariances
from ratecore.models.covariance.methods import forecast_covariances
from ratecore.pipeline.executor import Progress
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import Span
from ratecore.risk.backtests import study
from ratecore.steps.covariances.history import rate_moves
from ratecore.steps.curves.history import CurveHistory, curve_history


@dataclass(frozen=True, eq=False)
class Findings:
    """`rows` rest on `dates`. `left_out` names the methods that have no forecast on any of them, and why."""

    rows: list[study.VarTest] | list[study.MethodGap]
    dates: Dates
    left_out: dict[str, str]


def study_var(context: Context, curve: str, span: Span, model: CovarianceModel, progress: Progress) -> Findings:
    """Backtest on the one-day moves in `span`, as far as every method has a forecast the day before."""
    history = _history(context, curve)
    moves = history.moves
    rows = np.flatnonzero(span.holds(moves.dates) & (moves.business_days <= 1))
    forecasts, left_out = _forecasts(history, moves.previous_dates[rows], model, progress)
    shared = np.logical_and.reduce([forecast.usable for forecast in forecasts.values()])
    if not shared.any():
        raise RatecoreError(f"{curve} has no day in that span on which all the methods have a forecast")
    rows, market = rows[shared], context.markets[curve]

    times = np.arange(1, max(study.BOND_YEARS) * market.frequency + 1) / market.frequency
    starts = np.searchsorted(history.dates, moves.previous_dates[rows])
    ends = np.searchsorted(history.dates, moves.dates[rows])
    rates = history.zero_rates(times, starts)
    comparable = moves.changes[rows] @ key_weights(times)
    changes = np.where(moves.like_for_like[rows, None], comparable, history.zero_rates(times, ends) - rates)
    beyond = _extrapolated(history, starts, np.array(study.BOND_YEARS, dtype=float))
    coupon = float(regular_coupon(market, study.COUPON))
    matrices = {method: forecast.matrices[shared] for method, forecast in forecasts.items()}
    tests = [
        test
        for at, years in enumerate(study.BOND_YEARS)
        for test in study.var_tests(study.bond_history(years, coupon, times, rates, changes, beyond[:, at]), matrices)
    ]
    return Findings(sorted(tests, key=lambda test: METHODS.index(test.method)), moves.dates[rows], left_out)


def study_covariance(context: Context, curve: str, span: Span, model: CovarianceModel, progress: Progress) -> Findings:
    history = _history(context, curve)
    moves = rate_moves(history)
    rows = span.holds(moves.dates) & np.isfinite(moves.daily_parameter_changes).all(axis=1)
    if not rows.any():
        raise RatecoreError(f"{curve} has no move between two Nelson-Siegel fits in that span")
    dates = moves.dates[rows]
    forecasts, left_out = _forecasts(history, dates, model, progress)
    beyond = _extrapolated(history, np.searchsorted(history.dates, dates), study.WHOLE_YEARS.astype(float))
    comparisons = list(study.compare_changes(moves, rows, model.literal_parameters, beyond))
    for name, kind in (("ewma", "ewma"), (model.process, "garch")):
        if (direct := forecasts.get(f"direct_{kind}")) and (indirect := forecasts.get(f"indirect_{kind}")):
            comparisons += study.compare_covariances(name, direct, indirect, beyond)
    order = ("rate_change", "volatility", "covariance")
    return Findings(sorted(comparisons, key=lambda row: order.index(row.quantity)), dates, left_out)


def _history(context: Context, curve: str) -> CurveHistory:
    history = curve_history(context, curve)
    if not len(history):
        raise RatecoreError(f"{curve} has no curves yet; ingest its quotes, then `ratecore run`")
    return history


def _forecasts(
    history: CurveHistory, dates: Dates, model: CovarianceModel, progress: Progress
) -> tuple[dict[str, Covariances], dict[str, str]]:
    """The methods that have a forecast on some date, and the last status of each of the others."""
    curve, held, moves = history.subject, history.dates, rate_moves(history)
    if not len(dates) or moves.rows(dates)[-1] + 1 < model.min_days:
        raise RatecoreError(
            f"the study needs daily moves in that span, and {model.min_days} moves before them; "
            f"{curve} has {len(held):,} curves from {held[0]} to {held[-1]}"
        )
    years = np.split(dates, np.flatnonzero(np.diff(dates.astype("datetime64[Y]").astype(int))) + 1)
    forecasts = {}
    for method in METHODS:
        progress.start(f"{method} {curve}", len(dates))
        parts = []
        for year in years:
            parts.append(forecast_covariances(moves, year, method, model))
            progress.advance(len(year))
        matrices, status = np.concatenate([p.matrices for p in parts]), np.concatenate([p.status for p in parts])
        forecasts[method] = Covariances(dates, matrices, status)
    left_out = {method: forecast.status[-1] for method, forecast in forecasts.items() if not forecast.usable.any()}
    return {method: forecast for method, forecast in forecasts.items() if method not in left_out}, left_out


def _extrapolated(history: CurveHistory, positions: Integers, years: Floats) -> Flags:
    return np.array([history.at(position).is_extrapolated(years) for position in positions])
