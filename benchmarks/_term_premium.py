"""Panels for the term-premium benchmarks and tests: the Fed's curve, and simulated ones with known prices of risk."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._premia import term_premia
from ratecore.curves.curve import ParametricCurve
from ratecore.models.term_premium import inference
from ratecore.models.term_premium.model import estimate
from ratecore.models.term_premium.panel import MATURITIES, Panel, splice_fed_funds
from ratecore.models.term_premium.regressions import RETURN_MATURITIES, Regressions, three_steps

PUBLISHED_JUNE_2022 = ParametricCurve((0.03525321, -0.04789311, 0.00098003, -0.01467946), (0.10000538, 3.12068631))
"""The Federal Reserve Board's parameters for 2022-06-30. The test data hold a refit to its 1 to 30-year yields."""

PRICING_TRANSITION = np.diag([0.998, 0.96, 0.88])
PRICING_DRIFT = np.array([0.02, 0.0, 0.0])
SHORT_RATE = np.array([0.05, 0.003, 0.003, 0.002]) / 12
SHOCK_LOADINGS = np.array([[0.5, 0.0, 0.0], [-0.1, 0.6, 0.0], [0.1, -0.2, 0.7]])


def fed_panel(data: Path, *, splice: bool = True, mend: bool = False) -> tuple[np.ndarray, Panel]:
    """The Fed's month ends. `splice` replaces the early one-month yields, and `mend` the curve of June 2022."""
    rows = pd.read_csv(data / "us" / "feds200628_month_ends.csv", parse_dates=[0], index_col=0)
    curves = [ParametricCurve(tuple(row[:4] / 100), (row[4], abs(row[5]))) for row in rows.to_numpy()]
    if mend:
        curves[rows.index.get_loc("2022-06-30")] = PUBLISHED_JUNE_2022
    dates = rows.index.to_numpy().astype("datetime64[D]")
    panel = Panel(dates.astype("datetime64[M]"), np.array([curve.zero_rate(MATURITIES / 12) for curve in curves]))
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

    def panel(self, factors: np.ndarray, generator: np.random.Generator) -> Panel:
        """With errors of 0.01 bp in the yields."""
        yields = self.yields(factors) + 1e-6 * generator.standard_normal((len(factors), len(MATURITIES)))
        return Panel(np.datetime64("1970-01") + np.arange(len(factors)), yields)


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
        held.append(np.abs(found.prices_of_risk - prices) < 1.96 * inference.price_of_risk_errors(found))
    return float(np.mean(held))


def price_of_risk_sizes(months: int, histories: int, seed: int = 0) -> tuple[float, float]:
    """How often the 5% tests on rows of Λ, and of λ1, reject where risk has no price."""
    economy, generator, rejected = Economy(), np.random.default_rng(seed), []
    for factors in economy.factors(months, generator, histories):
        model = estimate(economy.panel(factors, generator), 3).model
        assert model is not None
        tests = [inference.price_of_risk_tests(model.regressions, slopes_only=only) for only in (False, True)]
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
    wald = np.mean([inference.exposure_tests(one)[-1].p_value < 0.05 for one in found])
    return float(wald), float(np.mean([inference.rank_test(one).p_value < 0.05 for one in found]))
