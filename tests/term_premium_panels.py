"""Panels for the term-premium benchmarks and tests: the Fed's curve, and simulated ones with known prices of risk.

From a history of zero yields to term premia in one call.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Dates, Floats, month_end
from ratecore.curves.curve import ParametricCurve
from ratecore.errors import RatecoreError
from ratecore.models.term_premium import regressions
from ratecore.models.term_premium.bands import Bands
from ratecore.models.term_premium.model import Decomposition, Estimate, estimate
from ratecore.models.term_premium.panel import (
    MATURITIES,
    MAX_FACTORS,
    MonthlyYields,
    Sampling,
    monthly_panel,
    sampled_days,
    splice_fed_funds,
)
from ratecore.models.term_premium.regressions import RETURN_MATURITIES, Regressions, three_steps


@dataclass(frozen=True)
class TermPremia:
    """Every date's curve, split at every maturity under one estimate. Look at `estimate.status` before using it."""

    dates: Dates
    split: Decomposition
    estimate: Estimate


def term_premia(
    dates: ArrayLike,
    yields: ArrayLike,
    *,
    factors: int = 5,
    sampling: Sampling = "month_end",
    short_rate: ArrayLike | None = None,
) -> TermPremia:
    """Estimate on the complete months and split every curve.

    `yields` has a row for each of the ascending dates, daily or monthly, and a column for each maturity from 1 to 120
    months: zero yields, continuously compounded, in decimals. `short_rate`, in the same units and along the dates,
    replaces the one-month yield. The last month counts once the dates reach its last weekday.
    """
    days, curves = np.asarray(dates, dtype="datetime64[D]"), np.asarray(yields, dtype=float)
    _check_shape(days, curves, factors, sampling)
    if short_rate is not None:
        if np.shape(short_rate) != days.shape:
            raise RatecoreError(f"short_rate needs one value for each of the {len(days)} dates.")
        curves = np.column_stack([np.asarray(short_rate, dtype=float), curves[:, 1:]])
    _check_values(days, curves)
    complete = np.busday_offset(month_end(days), 0, roll="backward") <= days[-1]
    used = sampled_days(days, sampling) & complete
    found = estimate(monthly_panel(days, curves, used), factors)
    if found.usable_model is None:
        raise RatecoreError(f"No term premia ({found.status}). {found.message}")
    return TermPremia(days, found.usable_model.decompose(curves, MATURITIES), found)


def _check_shape(days: Dates, curves: Floats, factors: int, sampling: str) -> None:
    if days.ndim != 1 or not days.size or curves.shape != (len(days), len(MATURITIES)):
        raise RatecoreError(f"yields needs a row a date and 120 columns, for 1 to 120 months; it is {curves.shape}.")
    if np.isnat(days).any() or (days[1:] <= days[:-1]).any():
        raise RatecoreError("dates must ascend, with none missing or repeated.")
    if not 1 <= factors <= MAX_FACTORS:
        raise RatecoreError(f"factors must be from 1 to {MAX_FACTORS}, not {factors}.")
    if sampling not in get_args(Sampling):
        raise RatecoreError(f"sampling must be one of {', '.join(get_args(Sampling))}, not {sampling!r}.")


def _check_values(days: Dates, curves: Floats) -> None:
    if not np.isfinite(curves).all():
        row, column = np.argwhere(~np.isfinite(curves))[0]
        raise RatecoreError(f"The {column + 1}-month yield of {days[row]} is missing; fill it in or drop the date.")
    if (level := np.abs(curves[:, [0, -1]]).mean(axis=0).max()) > 0.75:
        raise RatecoreError(f"Rates average {level:.3g}, which looks like percent; give decimals (0.05 for 5%).")


PUBLISHED_JUNE_2022 = ParametricCurve((0.03525321, -0.04789311, 0.00098003, -0.01467946), (0.10000538, 3.12068631))
"""The Federal Reserve Board's parameters for 2022-06-30. The test data hold a refit to its 1 to 30-year yields."""

PRICING_TRANSITION = np.diag([0.998, 0.96, 0.88])
PRICING_DRIFT = np.array([0.02, 0.0, 0.0])
SHORT_RATE = np.array([0.05, 0.003, 0.003, 0.002]) / 12
SHOCK_LOADINGS = np.array([[0.5, 0.0, 0.0], [-0.1, 0.6, 0.0], [0.1, -0.2, 0.7]])


def fed_panel(data: Path, *, splice: bool = True, mend: bool = False) -> tuple[np.ndarray, MonthlyYields]:
    """The Fed's month ends. `splice` replaces the early one-month yields, and `mend` the curve of June 2022."""
    rows = pd.read_csv(data / "us" / "feds200628_month_ends.csv", parse_dates=[0], index_col=0)
    curves = [ParametricCurve(tuple(row[:4] / 100), (row[4], abs(row[5]))) for row in rows.to_numpy()]
    if mend:
        curves[rows.index.get_loc("2022-06-30")] = PUBLISHED_JUNE_2022
    dates = rows.index.to_numpy().astype("datetime64[D]")
    panel = MonthlyYields(
        dates.astype("datetime64[M]"), np.array([curve.zero_rate(MATURITIES / 12) for curve in curves])
    )
    funds = pd.read_csv(data / "us" / "FEDFUNDS.csv", parse_dates=[0], index_col=0)
    spliced = splice_fed_funds(panel, funds.index.to_numpy().astype("datetime64[M]"), funds.iloc[:, 0].to_numpy() / 100)
    assert spliced is not None
    return dates, spliced if splice else panel


def gaps_to_the_fed(data: Path, **choices: bool) -> pd.DataFrame:
    """Our premia less the New York Fed's, in basis points, by date and by tenor from 1 to 10 years."""
    dates, panel = fed_panel(data, **choices)
    official = pd.read_csv(data / "reference" / "nyfed_acm_2025-06.csv").filter(like="ACMTP").to_numpy() / 100
    ours = term_premia(dates, panel.yields).split.premium[:, 11::12]
    return pd.DataFrame((ours - official) * 1e4, pd.DatetimeIndex(dates), range(1, 11))


@dataclass(frozen=True)
class Economy:
    """Three factors with mean zero, priced without arbitrage. Without a transition of its own, risk has no price."""

    transition: np.ndarray | None = None

    @staticmethod
    def with_root(root: float) -> "Economy":
        return Economy(np.array([[root, 0.02, 0.0], [0.0, 0.85, 0.05], [0.0, 0.0, 0.7]]))

    @property
    def physical(self) -> np.ndarray:
        return np.diag([0.9, 0.8, 0.6]) if self.transition is None else self.transition

    @property
    def prices_of_risk(self) -> np.ndarray:
        if self.transition is None:
            return np.zeros((3, 4))
        return np.column_stack([-PRICING_DRIFT, self.transition - PRICING_TRANSITION])

    def yields(self, factors: np.ndarray, *, risk_neutral: bool = False) -> np.ndarray:
        """By the plain recursion, a month at a time."""
        prices = self.prices_of_risk * (not risk_neutral)
        covariance = SHOCK_LOADINGS @ SHOCK_LOADINGS.T
        a, b, rows = 0.0, np.zeros(3), []
        for _ in MATURITIES:
            a += -b @ prices[:, 0] + b @ covariance @ b / 2 - SHORT_RATE[0]
            b = b @ (self.physical - prices[:, 1:]) - SHORT_RATE[1:]
            rows.append([a, *b])
        return -12 * np.column_stack([np.ones(len(factors)), factors]) @ np.array(rows).T / MATURITIES

    def factors(self, months: int, generator: np.random.Generator, histories: int = 1) -> np.ndarray:
        """Histories by months by factors, after a burn-in."""
        states = generator.standard_normal((months + 200, histories, 3)) @ SHOCK_LOADINGS.T
        for month in range(1, len(states)):
            states[month] += states[month - 1] @ self.physical.T
        return states[200:].swapaxes(0, 1)

    def panel(self, factors: np.ndarray, generator: np.random.Generator) -> MonthlyYields:
        """With errors of 0.01 bp in the yields."""
        yields = self.yields(factors) + 1e-6 * generator.standard_normal((len(factors), len(MATURITIES)))
        return MonthlyYields(np.datetime64("1970-01") + np.arange(len(factors)), yields)


def coverage(economy: Economy, months: int, histories: int, seed: int = 0) -> float:
    """The share of 95% intervals that hold the true price of risk, once that is put in each estimate's own factors."""
    generator, held = np.random.default_rng(seed), []
    for factors in economy.factors(months, generator, histories):
        panel = economy.panel(factors, generator)
        model = estimate(panel, 3).model
        assert model is not None
        true, own = (np.column_stack([np.ones(months), x]) for x in (factors, model.components.of(panel.yields)))
        change = np.linalg.lstsq(true, own)[0].T
        prices = change[1:, 1:] @ economy.prices_of_risk @ np.linalg.inv(change)
        found = model.regressions
        held.append(np.abs(found.prices_of_risk - prices) < 1.96 * regressions.price_of_risk_errors(found))
    return float(np.mean(held))


def price_of_risk_sizes(months: int, histories: int, seed: int = 0) -> tuple[float, float]:
    """How often the 5% tests on rows of Λ, and of λ1, reject where risk has no price."""
    economy, generator, rejected = Economy(), np.random.default_rng(seed), []
    for factors in economy.factors(months, generator, histories):
        model = estimate(economy.panel(factors, generator), 3).model
        assert model is not None
        tests = [regressions.price_of_risk_tests(model.regressions, slopes_only=only) for only in (False, True)]
        rejected.append([[test.p_value < 0.05 for test in row] for row in tests])
    whole, slopes = np.mean(rejected, axis=(0, 2))
    return float(whole), float(slopes)


def noisy_regressions(
    exposures: np.ndarray, prices: np.ndarray, noise: float, months: int, histories: int, seed: int = 0
) -> list[tuple[Regressions, np.ndarray]]:
    """Estimates from the true factors, and returns drawn straight from the model's equation with errors of `noise`.

    Beside each are the true prices of risk for its factors, which are centred on their sample mean.
    """
    economy, generator, found = Economy(), np.random.default_rng(seed), []
    convexity = (np.sum((exposures @ SHOCK_LOADINGS) ** 2, axis=1) + noise**2) / 2
    for factors in economy.factors(months + 1, generator, histories):
        before, after = factors[:-1], factors[1:]
        priced = prices[:, 0] + before @ prices[:, 1:].T + after - before @ economy.physical.T
        returns = priced @ exposures.T - convexity + noise * generator.standard_normal((months, len(exposures)))
        mean = factors.mean(axis=0)
        true = np.column_stack([prices[:, 0] + prices[:, 1:] @ mean, prices[:, 1:]])
        found.append((three_steps(before - mean, after - mean, returns), true))
    return found


def exposure_sizes(months: int, histories: int, seed: int = 0) -> tuple[float, float]:
    """How often the 5% tests on a column of β, and on its rank, reject where no bond is exposed to the last factor."""
    years = RETURN_MATURITIES / 12
    exposures = -0.01 * np.column_stack([years, 1 - np.exp(-years / 2), 0 * years])
    found = [one for one, _ in noisy_regressions(exposures, np.zeros((3, 4)), 0.001, months, histories, seed)]
    wald = np.mean([regressions.exposure_tests(one)[-1].p_value < 0.05 for one in found])
    return float(wald), float(np.mean([regressions.rank_test(one).p_value < 0.05 for one in found]))


def band_coverage(economy: Economy, months: int, histories: int, seed: int = 0) -> float:
    """The share of the last month's bands that hold the true ten-year premium."""
    generator, held = np.random.default_rng(seed), []
    for factors in economy.factors(months, generator, histories):
        panel = economy.panel(factors, generator)
        model = estimate(panel, 3).model
        assert model is not None
        true = (economy.yields(factors[-1:]) - economy.yields(factors[-1:], risk_neutral=True))[0, -1]
        low, high = Bands.of(model).limits(panel.yields[-1:])[:, 0, 9]
        held.append(low <= true <= high)
    return float(np.mean(held))
