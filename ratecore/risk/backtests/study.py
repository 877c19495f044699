"""The study of Abad and Benito on any curve: their VaR backtest (Tables 6 to 8) and comparisons (Tables 2 to 4)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from ratecore.conventions.dates import Flags, Floats
from ratecore.market.factors import key_weights
from ratecore.models.covariance.forecast import Covariances, RateMoves
from ratecore.models.covariance.methods import BASIS_POINTS, jacobian, orthonormal_loadings
from ratecore.risk.backtests.battery import SIGNIFICANCE, all_tests
from ratecore.risk.backtests.exception_tests import Samples, binomial_interval, is_exception

COUPON = 0.03
BOND_YEARS = (3, 5, 10, 15)
LEVELS = (0.01, 0.02, 0.03, 0.04, 0.05)
WHOLE_YEARS = np.arange(1, 11)
_PAIRED_YEARS = (1, 3, 5, 10)
_TESTS = ("binomial", "ljung_box_4", "ljung_box_8", "kupiec", "z")


@dataclass(frozen=True, eq=False)
class BondHistory:
    """A bond that never ages, on each day that has a one-day move after it. Money is per 100 of face value."""

    years: int
    sensitivities: Floats  # days by key tenors: d(value) / d(zero rate)
    pnl: Floats  # over the next day
    extrapolated: Flags


@dataclass(frozen=True)
class VarTest:
    """One cell of Tables 6 to 8. `fewest` and `most` bound the 95% binomial interval.

    `ratio_p99` is the 99th percentile over days of this VaR divided by direct_ewma's.
    """

    method: str
    bond_years: int
    level: float
    days: int
    exceptions: int
    fewest: int
    most: int
    ljung_box_4: float
    ljung_box_4_p: float
    ljung_box_8: float
    ljung_box_8_p: float
    kupiec: float
    kupiec_p: float
    z: float
    z_p: float
    ratio_p99: float
    extrapolated_days: int
    failed: str


@dataclass(frozen=True)
class MethodGap:
    """One column of Tables 2 to 4: direct minus indirect, beside the mean size of the direct figure."""

    quantity: str
    model: str
    tenor_years: int
    other_tenor_years: int | None
    unit: str
    days: int
    direct_mean_abs: float
    mean_abs: float
    std: float
    max: float
    min: float
    extrapolated_days: int


def bond_history(years: int, coupon: float, times: Floats, rates: Floats, moves: Floats, beyond: Flags) -> BondHistory:
    """`rates` and `moves` are (days, times): each day's zero rates at the coupon times, and their next changes."""
    flows = np.where(times <= years, coupon, 0) + 100 * np.isclose(times, years)
    values = flows * np.exp(-rates * times)
    sensitivities = -(values * times) @ key_weights(times).T
    return BondHistory(years, sensitivities, (values * np.expm1(-moves * times)).sum(axis=1), beyond)


def var_tests(bond: BondHistory, forecasts: Mapping[str, Floats]) -> Iterator[VarTest]:
    """Normal VaR from each method's (days, K, K) covariances (equations 11 and 12), and the paper's four tests."""
    deviations = {
        method: np.sqrt(np.maximum(np.einsum("di,dij,dj->d", bond.sensitivities, matrices, bond.sensitivities), 0))
        for method, matrices in forecasts.items()
    }
    days, moving = len(bond.pnl), deviations["direct_ewma"] > 0
    for method, deviation in deviations.items():
        ratio = np.percentile(deviation[moving] / deviations["direct_ewma"][moving], 99) if moving.any() else np.nan
        for level in LEVELS:
            samples = Samples.whole(is_exception(bond.pnl, -scipy.special.ndtri(level) * deviation), level)
            tests = all_tests(samples)
            fewest, most = binomial_interval(days, level)
            figures = {name: float(tests[name].statistic[0]) for name in _TESTS[1:]}
            figures |= {f"{name}_p": float(tests[name].p_value[0]) for name in _TESTS[1:]}
            yield VarTest(
                method=method,
                bond_years=bond.years,
                level=level,
                days=days,
                exceptions=int(samples.exceptions[0]),
                fewest=fewest,
                most=most,
                ratio_p99=float(ratio),
                extrapolated_days=int(bond.extrapolated.sum()),
                failed=" ".join(name for name in _TESTS if tests[name].p_value[0] < SIGNIFICANCE),
                **figures,
            )


def compare_changes(moves: RateMoves, rows: Flags, literal: bool, beyond: Flags) -> Iterator[MethodGap]:
    """Table 2: observed moves less G dbeta (equation 5), for the moves in `rows`. `beyond` is (those, WHOLE_YEARS)."""
    observed = moves.daily_changes[rows]
    if literal:
        loadings = jacobian(moves.tenors, moves.previous_nelson_siegel[rows])
        changes = moves.daily_parameter_changes[rows]
    else:
        loadings = orthonormal_loadings(moves.tenors, moves.nelson_siegel[rows])
        changes = np.einsum("dk,dkj->dj", observed, loadings)
    to_years = BASIS_POINTS * key_weights(WHOLE_YEARS.astype(float))
    direct, indirect = observed @ to_years, np.einsum("dkj,dj->dk", loadings, changes) @ to_years
    for at, years in enumerate(WHOLE_YEARS.tolist()):
        yield _compare("rate_change", "nelson_siegel", years, None, direct[:, at], indirect[:, at], beyond[:, at])


def compare_covariances(model: str, direct: Covariances, indirect: Covariances, beyond: Flags) -> Iterator[MethodGap]:
    """Tables 3 and 4, on the days that have both forecasts. `beyond` is (their dates, WHOLE_YEARS)."""
    both = direct.usable & indirect.usable
    if not both.any():
        return
    to_years, beyond = BASIS_POINTS * key_weights(WHOLE_YEARS.astype(float)), beyond[both]
    ours, theirs = (to_years.T @ each.matrices[both] @ to_years for each in (direct, indirect))
    for at, years in enumerate(WHOLE_YEARS.tolist()):
        volatilities = (np.sqrt(np.maximum(each[:, at, at], 0)) for each in (ours, theirs))
        yield _compare("volatility", model, years, None, next(volatilities), next(volatilities), beyond[:, at])
    for short, long in combinations(_PAIRED_YEARS, 2):
        cell = (slice(None), short - 1, long - 1)
        yield _compare("covariance", model, short, long, ours[cell], theirs[cell], beyond[:, long - 1])


def _compare(
    quantity: str, model: str, years: int, other: int | None, direct: Floats, indirect: Floats, beyond: Flags
) -> MethodGap:
    errors = direct - indirect
    return MethodGap(
        quantity=quantity,
        model=model,
        tenor_years=years,
        other_tenor_years=other,
        unit="bp" if other is None else "bp^2",
        days=len(errors),
        direct_mean_abs=float(np.abs(direct).mean()),
        mean_abs=float(np.abs(errors).mean()),
        std=float(errors.std()),
        max=float(errors.max()),
        min=float(errors.min()),
        extrapolated_days=int(beyond.sum()),
    )
