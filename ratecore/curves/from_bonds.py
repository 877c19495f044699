"""A day's curve from bond prices: Nelson-Siegel, and Svensson for pricing where there are enough bonds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, days_between
from ratecore.conventions.markets import Market
from ratecore.curves.bond_prices import BondPrices, Names, bond_prices
from ratecore.curves.build import Build, FitStatus, ModelFit, QuoteErrors, TooFewQuotes
from ratecore.curves.curve import Curve
from ratecore.curves.fit_rules import NELSON_SIEGEL_PARAMETERS, FitRules
from ratecore.curves.fitting import Fit, fit_bond_prices, refit_bond_prices
from ratecore.curves.outliers import plausible_yields, without_outliers
from ratecore.status import Status

# Nearer to maturity than this many days, a price's last digit is worth many basis points.
SHORTEST_COUPON_BOND_DAYS = 91
SHORTEST_ZERO_DAYS = 30
_ANOTHER_MINIMUM = 0.3  # a change of ln tau in one day
_SAME_FIT_BP = 1e-4
_NEARLY_AS_CLOSE_BP = 1.0


@dataclass(frozen=True, eq=False)
class BondQuotes:
    """One day's fixed-rate and zero-coupon bonds. Coupons are decimals, and prices per 100."""

    ids: Names
    coupon: Floats
    maturity: Dates
    dirty_price: Floats
    issue_date: Dates  # NaT where unknown
    is_bill: Flags
    provisional: Flags


@dataclass(frozen=True, eq=False)
class BondBuild(Build):
    bonds: BondPrices  # those used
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
        return start.curve, end.curve

    def _on(self, keep: Flags, model: str) -> Fit:
        fit = self.models[model]
        return fit if keep.all() else refit_bond_prices(self.bonds.select(keep), fit.curve)


def _shared(bonds: BondPrices, others: BondPrices) -> Flags:
    if np.array_equal(bonds.ids, others.ids):
        return np.ones(len(bonds), dtype=bool)
    return np.isin(bonds.ids, others.ids) | np.isin(bonds.terms, others.terms)


def build_from_bonds(market: Market, date: DatesLike, quotes: BondQuotes, rules: FitRules) -> BondBuild:
    """Fit the bonds that are long enough, less any outliers. Bills trade rich, and count only where bonds are few."""
    settlement = np.fmax(market.settlement_date(date), quotes.issue_date)
    alive = (market.curve_time(date, quotes.maturity) > market.curve_time(date, settlement)) & (quotes.dirty_price > 0)
    shortest = np.where(quotes.coupon == 0, SHORTEST_ZERO_DAYS, SHORTEST_COUPON_BOND_DAYS)
    statuses = np.where(days_between(date, quotes.maturity) > shortest, Status.OK, Status.TOO_SHORT)[alive]
    is_bill = quotes.is_bill[alive]
    if ((statuses == Status.OK) & ~is_bill).sum() >= rules.svensson_from:
        statuses[is_bill] = FitStatus.BILL
    _require_enough(statuses)

    terms = (quotes.ids, quotes.coupon, quotes.maturity, quotes.dirty_price, quotes.issue_date)
    everything = bond_prices(market, date, *(column[alive] for column in terms))
    _mark_outliers(statuses, plausible_yields(everything.select(statuses == Status.OK)))
    _require_enough(statuses)
    kept, fits = _fit_models(everything.select(statuses == Status.OK), rules)
    _mark_outliers(statuses, kept)

    used, curve = statuses == Status.OK, fits[0].curve
    return BondBuild(
        input="bond_prices",
        curve=curve,
        fits=tuple(ModelFit.of(fit.curve, fit.errors, rules) for fit in fits),
        errors=QuoteErrors(everything.ids, everything.tenors, everything.errors(curve), statuses),
        provisional=bool(quotes.provisional[alive][used].any()),
        bonds=everything.select(used),
        models={fit.curve.model: fit for fit in fits},
        rules=rules,
    )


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
