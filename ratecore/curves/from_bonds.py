"""A day's curve from bond prices: Nelson-Siegel, and Svensson for pricing where there are enough bonds.

A bad price pulls the curve towards itself and hides other bad prices, so its own error says little. Suspects are
removed one at a time and judged against the curve without them; all up to the last that fails are left out, as in
Rosner's (1983) generalised extreme studentised deviate test.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import DatesLike, Flags, Floats, Integers, days_between
from ratecore.conventions.markets import Market
from ratecore.curves.build import Build, FitStatus, ModelFit, QuoteErrors, TooFewQuotes
from ratecore.curves.curve import Curve, ParametricCurve, zero_loadings
from ratecore.curves.fitting import (
    NELSON_SIEGEL_PARAMETERS,
    BondPrices,
    Fit,
    FitRules,
    Names,
    bond_prices,
    fit_bond_prices,
    refit_bond_prices,
)
from ratecore.curves.short_end import FEWEST_BILLS, SHORTEST_BILL_DAYS, sound_bills, with_short_end, within_reach
from ratecore.status import Status

# Nearer to maturity than this many days, a price's last digit is worth many basis points.
SHORTEST_COUPON_BOND_DAYS = 91
SHORTEST_ZERO_DAYS = 30
_SHORTEST_LINKER_DAYS = 365  # a shorter one's real yield is mostly the season, and inflation that is already known
_ANOTHER_MINIMUM = 0.3  # a change of ln tau in one day
_SAME_FIT_BP = 1e-4
_NEARLY_AS_CLOSE_BP = 1.0

_MOST_OUTLIERS = 25
_LARGEST_SHARE = 0.25
_SPARE_QUOTES = 2  # beyond the parameters, to judge a suspect by
_WILD_YIELD = 0.10


@dataclass(frozen=True, eq=False)
class BondQuotes:
    """One day's fixed-rate and zero-coupon bonds. Prices are per 100."""

    ids: Names
    bonds: Bonds
    dirty_price: Floats
    is_bill: Flags
    provisional: Flags


@dataclass(frozen=True, eq=False)
class BondBuild(Build):
    bonds: BondPrices  # those used
    bills: BondPrices  # those of the short end
    models: Mapping[str, Fit]
    rules: FitRules

    def like_for_like(self, later: Self) -> tuple[Curve, Curve] | None:
        """Two minima may fit almost equally well and yet differ at the curve's ends. A hop from one to the other is a
        change of model too, so the later day is then fitted in the earlier day's minimum."""
        here, there = _shared(self.bonds, later.bonds), _shared(later.bonds, self.bonds)
        count = min(here.sum(), there.sum())
        if count < NELSON_SIEGEL_PARAMETERS:
            return None
        enough = count >= self.rules.svensson_from or (here.all() and there.all())
        model = self.curve.model if self.curve.model == later.curve.model and enough else "nelson_siegel"
        start, end = self._on(here, model), later._on(there, model)
        if np.abs(np.log(np.divide(end.curve.taus, start.curve.taus))).max() > _ANOTHER_MINIMUM:
            followed = refit_bond_prices(later.bonds.select(there), start.curve)
            if _SAME_FIT_BP < abs(followed.rmse_bp - end.rmse_bp) <= _NEARLY_AS_CLOSE_BP:
                end = followed
        bills = (
            self.bills.select(_shared(self.bills, later.bills)),
            later.bills.select(_shared(later.bills, self.bills)),
        )
        return self._with(start.curve, bills[0]), later._with(end.curve, bills[1])

    def _with(self, fitted: Curve, bills: BondPrices) -> Curve:
        unchanged = fitted is self.fits[0].curve and len(bills) == len(self.bills)
        return self.curve if unchanged else with_short_end(fitted, bills)

    def _on(self, keep: Flags, model: str) -> Fit:
        fit = self.models[model]
        return fit if keep.all() else refit_bond_prices(self.bonds.select(keep), fit.curve)


def _shared(bonds: BondPrices, others: BondPrices) -> Flags:
    if np.array_equal(bonds.ids, others.ids):
        return np.ones(len(bonds), dtype=bool)
    return np.isin(bonds.ids, others.ids) | np.isin(bonds.terms, others.terms)


def shortest_days(market: Market) -> tuple[int, int]:
    """The lives, of a zero and of a coupon bond, within which they stay out of the fit."""
    return (
        (_SHORTEST_LINKER_DAYS,) * 2
        if market.linking == "three_months"
        else (SHORTEST_ZERO_DAYS, SHORTEST_COUPON_BOND_DAYS)
    )


def build_from_bonds(date: DatesLike, quotes: BondQuotes, rules: FitRules) -> BondBuild:
    """Fit the bonds that are long enough, less any outliers. Bills set the short end, or join in if bonds are few."""
    bonds, market = quotes.bonds, quotes.bonds.market
    alive = market.curve_time(date, bonds.maturity) > market.curve_time(date, bonds.settlement(date))
    alive &= quotes.dirty_price > 0
    shortest = np.where(bonds.coupon == 0, *shortest_days(market))
    statuses = np.where(days_between(date, bonds.maturity) > shortest, Status.OK, Status.TOO_SHORT)[alive]
    is_bill = quotes.is_bill[alive]
    if ((statuses == Status.OK) & ~is_bill).sum() >= rules.svensson_from:
        statuses[is_bill] = FitStatus.BILL
    _require_enough(statuses)

    everything = bond_prices(bonds.take(alive), date, quotes.ids[alive], quotes.dirty_price[alive])
    _mark_outliers(statuses, plausible_yields(everything.select(statuses == Status.OK)))
    _require_enough(statuses)
    kept, fits = _fit_models(everything.select(statuses == Status.OK), rules)
    _mark_outliers(statuses, kept)

    fitted = statuses == Status.OK
    if rules.bills:
        _choose_bills(statuses, days_between(date, bonds.maturity)[alive], everything, fits[0].curve, rules)
    used = statuses == Status.OK
    bills = everything.select(used & ~fitted)
    curve = with_short_end(fits[0].curve, bills)
    return BondBuild(
        input="bond_prices",
        curve=curve,
        fits=tuple(ModelFit.of(fit.curve, fit.errors, rules) for fit in fits),
        errors=QuoteErrors(everything.ids, everything.tenors, everything.errors(curve), statuses),
        provisional=bool(quotes.provisional[alive][used].any()),
        bonds=everything.select(fitted),
        bills=bills,
        models={fit.curve.model: fit for fit in fits},
        rules=rules,
    )


def _choose_bills(statuses: Names, days: Integers, everything: BondPrices, fitted: Curve, rules: FitRules) -> None:
    """Give those of the short end the status `ok`, if there are enough."""
    rows = np.flatnonzero(statuses == FitStatus.BILL)
    statuses[rows[days[rows] <= SHORTEST_BILL_DAYS]] = Status.TOO_SHORT
    chosen = statuses == FitStatus.BILL
    chosen[chosen] = within_reach(everything.tenors[chosen])
    if chosen.sum() >= FEWEST_BILLS:
        sound = plausible_yields(everything.select(chosen))
        statuses[np.flatnonzero(chosen)[~sound]] = FitStatus.OUTLIER
        chosen[chosen] = sound
        statuses[chosen] = np.where(sound_bills(fitted, everything.select(chosen), rules), Status.OK, FitStatus.OUTLIER)


def _fit_models(bonds: BondPrices, rules: FitRules) -> tuple[Flags, list[Fit]]:
    """Which bonds are kept, and the fits to them, the closest first. Outliers are judged by the richer model."""
    nelson_siegel = fit_bond_prices(bonds)
    if len(bonds) < rules.svensson_from:
        kept, nelson_siegel = without_outliers(bonds, nelson_siegel, rules)
        return kept, [nelson_siegel]
    kept, svensson = without_outliers(bonds, fit_bond_prices(bonds, 2, near=nelson_siegel.curve), rules)
    if not kept.all():
        nelson_siegel = fit_bond_prices(bonds.select(kept))
    # Svensson's decays are held in narrower bounds, so on rare days it is not the closer.
    is_closer = svensson.rmse_bp <= nelson_siegel.rmse_bp + 0.01
    return kept, [svensson, nelson_siegel] if is_closer else [nelson_siegel, svensson]


def _mark_outliers(statuses: Names, kept: Flags) -> None:
    statuses[np.flatnonzero(statuses == Status.OK)[~kept]] = FitStatus.OUTLIER


def _require_enough(statuses: Names) -> None:
    count = int((statuses == Status.OK).sum())
    if count < NELSON_SIEGEL_PARAMETERS:
        raise TooFewQuotes(f"a fit needs {NELSON_SIEGEL_PARAMETERS} bonds, and only {count} can be used")


def plausible_yields(bonds: BondPrices) -> Flags:
    """False for a yield so far from the rest (10 points, and 20 median deviations) that no fit should see it."""
    distances = np.abs(bonds.yields - np.median(bonds.yields))
    if distances.max() <= _WILD_YIELD:
        return np.ones(len(bonds), dtype=bool)
    return distances <= max(_WILD_YIELD, 20 * float(np.median(distances)))


def without_outliers(bonds: BondPrices, fit: Fit, rules: FitRules) -> tuple[Flags, Fit]:
    """Which bonds to keep, and the fit of the same model to them. `fit` is the fit to all."""
    decays = len(fit.curve.taus)
    parameters = 2 + 2 * decays
    keep, rest = np.ones(len(bonds), dtype=bool), bonds
    accepted = keep, fit
    for _ in range(min(_MOST_OUTLIERS, int(_LARGEST_SHARE * len(bonds)), len(bonds) - parameters - _SPARE_QUOTES)):
        suspect = _suspect(rest, fit, rules)
        if suspect is None:
            break
        position = np.flatnonzero(keep)[suspect]
        keep = keep & (np.arange(len(bonds)) != position)
        rest = bonds.select(keep)
        with_it, fit = fit, fit_bond_prices(rest, decays)
        squares = fit.errors @ fit.errors
        variance = squares / (len(rest) - parameters)
        far = abs(bonds.errors(fit.curve)[position]) > rules.outlier_bp * BASIS_POINT
        if far and with_it.errors @ with_it.errors - squares > rules.outlier_sigmas**2 * variance:
            accepted = keep, fit
    keep, fit = accepted
    # A good bond may have been removed before the bad one beside it.
    innocent = ~keep & (np.abs(bonds.errors(fit.curve)) <= rules.outlier_bp * BASIS_POINT)
    if innocent.any():
        return keep | innocent, fit_bond_prices(bonds.select(keep | innocent), decays)
    return accepted


def _suspect(bonds: BondPrices, fit: Fit, rules: FitRules) -> int | None:
    """Of the bonds that would lie far from the curve without them, the one whose removal helps most.

    To first order a bond with error e and leverage h lies e / (1 - h) from that curve, and removing it lowers the sum
    of squares by e^2 / (1 - h). It is worth a refit if that gain comes near the limit, or if its error is large as it
    stands, since another outlier may be masking it.
    """
    limit, errors = rules.outlier_bp * BASIS_POINT, np.abs(fit.errors)
    slack = np.maximum(1 - _leverages(bonds, fit.curve), 1e-6)
    gains = errors**2 / slack
    variances = (errors @ errors - gains) / (len(bonds) - 3 - 2 * len(fit.curve.taus))
    far = errors / slack > limit * (1 + slack) / 2
    suspects = far & ((gains > (0.7 * rules.outlier_sigmas) ** 2 * variances) | (errors > 0.6 * limit))
    return int(np.argmax(suspects * gains)) if suspects.any() else None


def _leverages(bonds: BondPrices, curve: ParametricCurve) -> np.ndarray:
    """The diagonal of the hat matrix. A change of decay adds the shape x exp(-x) to those of the betas."""
    x = bonds.times[:, None] / curve.taus
    shapes = np.column_stack([zero_loadings(bonds.times, curve.taus), x * np.exp(-x)])
    jacobian = bonds.flows @ (shapes * (bonds.times * curve.discount(bonds.times))[:, None])
    return (np.linalg.qr(jacobian)[0] ** 2).sum(axis=1)
