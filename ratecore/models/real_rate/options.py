"""Caps, floors and collars on the real rate: Vásquez and Zea (2003), section 4.2.

Each month a cap pays notional x max(((1 + r) / (1 + K))^(1/12) - 1, 0), and a floor the same with the sign turned. The
rate follows its estimated process, with no price of risk, and payments are discounted on the nominal curve.

`Valuation` gives one contract's value under many scenarios, cheaply.
A scenario is a surprise in the next real rate to be published, and a change in each discount factor. Value is linear in
the discount factors and smooth in the surprise. So each month's expected payment is worked out at a few evenly spaced
surprises, and interpolated between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Floats, Integers
from ratecore.models.real_rate.series import Process

PATHS = 200_000
_CHUNK = 500
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TAIL = 7.0  # standard deviations

FUND_PATHS = 8192
_FUND_CHUNK = 512  # paths that fit in the processor's cache


@dataclass(frozen=True)
class Payoff:
    """A cap bought at `cap` and a floor at `floor`, both effective annual rates. A collar sells its floor."""

    cap: float | None = None
    floor: float | None = None

    @property
    def legs(self) -> list[tuple[float, int, int]]:
        """Strike, side (1 pays above it, -1 below) and holding of each."""
        legs = [] if self.cap is None else [(self.cap, 1, 1)]
        return legs if self.floor is None else [*legs, (self.floor, -1, -1 if legs else 1)]

    def paid(self, growth: Floats) -> Floats:
        """A month's payment on a notional of 1, from `monthly_growth` of its rate."""
        paid = np.zeros_like(growth)
        for strike, side, holding in self.legs:
            paid += holding * np.maximum(side * (growth / float(monthly_growth(strike)) - 1), 0)
        return paid


def monthly_growth(rates: ArrayLike) -> Floats:
    """(1 + r)^(1/12). A normal rate can fall below -100%, where nearly all is lost."""
    return np.asarray(np.exp(np.log(np.maximum(1 + np.asarray(rates), 1e-30)) / 12))


def expected_payments(payoff: Payoff, means: Floats, deviations: Floats) -> Floats:
    """The mean payment for a normal rate, by Gauss-Legendre quadrature from each strike outwards. Shapes broadcast."""
    means, deviations = np.broadcast_arrays(means, np.maximum(deviations, 1e-12))
    total = np.zeros(means.shape)
    for strike, side, holding in payoff.legs:
        low = np.clip(side * (strike - means) / deviations, -_TAIL, _TAIL)[..., None]
        half = (_TAIL - low) / 2
        scores = low + half * (_NODES + 1)
        growth = monthly_growth(means[..., None] + side * deviations[..., None] * scores)
        paid = side * (growth / monthly_growth(strike) - 1)
        total += holding * (half * paid * np.exp(-(scores**2) / 2)) @ _WEIGHTS / np.sqrt(2 * np.pi)
    return total


def deficits(present_values: Floats, fund: float) -> tuple[Floats, Floats]:
    """For each path (a column of discounted payments), whether the fund runs out, and the value left unpaid.

    The fund earns the discount rate. On the first payment that it cannot meet it pays what it has, and the contract
    ends for both sides.
    """
    total = present_values.sum(axis=0)
    peak = total if present_values.min() >= 0 else np.cumsum(present_values, axis=0).max(axis=0)
    return (peak > fund).astype(total.dtype), np.where(peak > fund, total - fund, 0.0)


def antithetic_shocks(months: int, pairs: int, generator: np.random.Generator) -> Floats:
    """Standard normal draws, months by paths; the second half of the paths mirrors the first."""
    shocks = generator.standard_normal((months, pairs))
    return np.concatenate([shocks, -shocks], axis=1)


@dataclass(frozen=True)
class Mean:
    value: float
    std_error: float


@dataclass(frozen=True)
class Quote:
    """A row of the paper's Chart 2, on a notional of 1. net = gross - exhaustion x mean deficit."""

    gross: Mean
    exhaustion: Mean
    mean_deficit: float | None  # None if the fund never ran out
    net: Mean
    annual_cost: Mean  # the yearly margin that is worth the net value


def annuity(discounts: Floats) -> float:
    """The value of 1 a year, paid at each year's end and pro rata for a last part of a year (footnote 24)."""
    years, stub = divmod(len(discounts), 12)
    return float(discounts[11 : 12 * years : 12].sum() + stub / 12 * discounts[-1])


def monte_carlo(
    payoffs: Sequence[Payoff],
    process: Process,
    start: float,
    discounts: Floats,
    fund: float | None = None,
    paths: int = PATHS,
    seed: int = 0,
) -> list[Quote]:
    """Value each payoff on the same paths, with a payment in each month after the one whose rate was `start`.

    `discounts` has a factor for each of those months, and `fund` is a fraction of the notional. Standard errors are
    taken over antithetic pairs.
    """
    pairs = max(paths // 2, 2)
    sums, squares = np.zeros((2, len(payoffs), 3))
    for growth in _growth_paths(process, start, len(discounts), pairs, seed):
        for row, payoff in enumerate(payoffs):
            values = payoff.paid(growth) * discounts[:, None]
            gross = values.sum(axis=0)
            exhausted, unpaid = (np.zeros_like(gross),) * 2 if fund is None else deficits(values, fund)
            by_pair = np.stack([gross, exhausted, gross - unpaid]).reshape(3, 2, -1).mean(axis=1)
            sums[row] += by_pair.sum(axis=1)
            squares[row] += (by_pair**2).sum(axis=1)
    means = sums / pairs
    errors = np.sqrt(np.maximum(squares / pairs - means**2, 0) / (pairs - 1))
    return [_quote(mean, error, annuity(discounts)) for mean, error in zip(means, errors, strict=True)]


def _growth_paths(process: Process, start: float, months: int, pairs: int, seed: int) -> Iterator[Floats]:
    generator = np.random.default_rng(seed)
    for done in range(0, pairs, _CHUNK):
        yield monthly_growth(process.paths(start, antithetic_shocks(months, min(_CHUNK, pairs - done), generator)))


def _quote(means: Floats, errors: Floats, yearly: float) -> Quote:
    gross, exhaustion, net = (Mean(float(mean), float(error)) for mean, error in zip(means, errors, strict=True))
    mean_deficit = (gross.value - net.value) / exhaustion.value if exhaustion.value else None
    return Quote(gross, exhaustion, mean_deficit, net, Mean(net.value / yearly, net.std_error / yearly))


@dataclass(frozen=True, eq=False)
class Payments:
    """A contract's remaining payments, in order."""

    horizons: Integers  # months from the newest known rate to the one paid on; 0 where that is known
    means: Floats  # of that rate
    weights: Floats  # discount factor times the fraction of a month that accrues


@lru_cache(maxsize=4)
def _noise(process: Process, months: int) -> list[Floats]:
    """Each path's distance from the mean, from horizon 0. The draws never change, so they add no noise to P&L.

    Single precision is several times faster, and its rounding is far below the sampling error.
    """
    chunks = []
    for seed in range(FUND_PATHS // _FUND_CHUNK):  # a seed each, so that a shorter term keeps the same first months
        shocks = antithetic_shocks(months + 1, _FUND_CHUNK // 2, np.random.default_rng(seed))
        chunks.append(np.vstack([np.zeros(_FUND_CHUNK), process.paths(process.mean, shocks)[:-1] - process.mean]))
    return [chunk.astype(np.float32) for chunk in chunks]


class Valuation:
    """A contract on a notional of 1. `fund` is what the payer has left, as a fraction of the notional."""

    def __init__(self, payoff: Payoff, process: Process, payments: Payments, fund: float | None = None) -> None:
        self._payoff, self._process, self._payments, self._fund = payoff, process, payments, fund
        self._spacing = process.volatility * (0.5 if fund is None else 1.0)
        self._node = cache(self._present_values)

    def values(self, surprises: Floats, discount_ratios: Floats) -> Floats:
        """A value for each surprise and row of shocked over present discount factors, by four-point interpolation."""
        below = np.floor(surprises / self._spacing)
        t = surprises / self._spacing - below
        weights = (
            np.array([-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * (t + 1) * t * (t - 2), t**3 - t]) / 6
        )
        corners = (below + np.arange(-1, 3)[:, None]).astype(int)
        nodes = np.unique(corners[weights != 0])
        table = np.array([self._node(node) for node in nodes.tolist()])
        at_nodes = discount_ratios @ table[:, :-1].T + table[:, -1]
        columns = np.searchsorted(nodes, corners).clip(max=len(nodes) - 1)
        return np.asarray(np.sum(weights * at_nodes[np.arange(len(t)), columns], axis=0))

    @cached_property
    def _response(self) -> Floats:
        horizons = self._payments.horizons
        return np.where(horizons > 0, (1 - self._process.reversion) ** np.maximum(horizons - 1, 0), 0.0)

    def _present_values(self, node: int) -> Floats:
        """The present value of each payment on the paths where the fund lasts, then that of the fund on the others.

        The mean payment is exact. Simulation gives only what exhaustion takes from it, and the gap between the exact
        and the simulated mean corrects that, as a control variate.
        """
        payments = self._payments
        means = payments.means + node * self._spacing * self._response
        exact = expected_payments(self._payoff, means, self._process.deviation(payments.horizons)) * payments.weights
        if self._fund is None:
            return np.append(exact, 0.0)
        noise = _noise(self._process, int(payments.horizons.max()))
        totals, gross, net = np.zeros((2, len(means))), [], []
        for chunk in noise:
            simulated = self._payoff.paid(monthly_growth(chunk[payments.horizons] + means[:, None].astype(np.float32)))
            simulated *= payments.weights[:, None].astype(np.float32)
            exhausted, unpaid = deficits(simulated, self._fund)
            totals += simulated.sum(axis=1), simulated @ (1 - exhausted)
            gross.append(simulated.sum(axis=0))
            net.append(gross[-1] - unpaid)
        everywhere, kept = totals / FUND_PATHS
        correction = _slope(np.array(gross, float), np.array(net, float)) * (exact - everywhere)
        return np.append(kept + correction, np.mean(net, dtype=float) - kept.sum())


def _slope(gross: Floats, net: Floats) -> float:
    """The slope of net on gross value over antithetic pairs: 1 if the fund never runs out, 0 if it always does."""
    gross, net = (values.reshape(len(values), 2, -1).mean(axis=1).ravel() - values.mean() for values in (gross, net))
    return float(np.clip(gross @ net / (gross @ gross), 0, 1)) if gross @ gross > 1e-24 else 0.0
