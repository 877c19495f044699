"""A day's curve from bond prices: Nelson-Siegel, and Svensson for pricing where there are enough bonds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, days_between
from ratecore.conventions.markets import Market
from ratecore.curves.bond_prices import BondPrices, Names, bond_prices
from ratecore.curves.build import Build, ModelFit, QuoteErrors, TooFewQuotes
from ratecore.curves.curve import Curve, ParametricCurve
from ratecore.curves.fit_rules import NELSON_SIEGEL_PARAMETERS, FitRules
from ratecore.curves.fitting import Fit, fit_bond_prices, refit_bond_prices
from ratecore.curves.outliers import plausible_yields, without_outliers

# Nearer to maturity than this many days, a price's last digit is worth many basis points.
SHORTEST_COUPON_BOND_DAYS = 91
SHORTEST_ZERO_DAYS = 30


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
    nelson_siegel: ParametricCurve
    rules: FitRules

    def on_shared_quotes(self, other: Self) -> Curve | None:
        shared = self._shared(other)
        count = min(shared.sum(), other._shared(self).sum())
        if count < NELSON_SIEGEL_PARAMETERS:
            return None
        start = self.nelson_siegel
        unchanged = count == len(self.bonds) == len(other.bonds)
        if self.curve.model == other.curve.model and (unchanged or count >= self.rules.svensson_from):
            assert isinstance(self.curve, ParametricCurve)
            start = self.curve
        return start if shared.all() else refit_bond_prices(self.bonds.select(shared), start).curve

    def _shared(self, other: Self) -> Flags:
        if np.array_equal(self.bonds.ids, other.bonds.ids):
            return np.ones(len(self.bonds), dtype=bool)
        return np.isin(self.bonds.ids, other.bonds.ids) | np.isin(self.bonds.terms, other.bonds.terms)


def build_from_bonds(market: Market, date: DatesLike, quotes: BondQuotes, rules: FitRules) -> BondBuild:
    """Fit the bonds that are long enough, less any outliers. Bills trade rich, and count only where bonds are few."""
    settlement = np.fmax(market.settlement_date(date), quotes.issue_date)
    alive = (market.curve_time(date, quotes.maturity) > market.curve_time(date, settlement)) & (quotes.dirty_price > 0)
    shortest = np.where(quotes.coupon == 0, SHORTEST_ZERO_DAYS, SHORTEST_COUPON_BOND_DAYS)
    statuses = np.where(days_between(date, quotes.maturity) > shortest, "ok", "too_short")[alive]
    is_bill = quotes.is_bill[alive]
    if ((statuses == "ok") & ~is_bill).sum() >= rules.svensson_from:
        statuses[is_bill] = "bill"
    _require_enough(statuses)

    terms = (quotes.ids, quotes.coupon, quotes.maturity, quotes.dirty_price, quotes.issue_date)
    everything = bond_prices(market, date, *(column[alive] for column in terms))
    _mark_outliers(statuses, plausible_yields(everything.select(statuses == "ok")))
    _require_enough(statuses)
    kept, fits = _fit_models(everything.select(statuses == "ok"), rules)
    _mark_outliers(statuses, kept)

    used, curve = statuses == "ok", fits[0].curve
    return BondBuild(
        input="bond_prices",
        curve=curve,
        fits=tuple(ModelFit.of(fit.curve, fit.errors, rules) for fit in fits),
        errors=QuoteErrors(everything.ids, everything.tenors, everything.errors(curve), statuses),
        provisional=bool(quotes.provisional[alive][used].any()),
        bonds=everything.select(used),
        nelson_siegel=next(fit.curve for fit in fits if fit.curve.model == "nelson_siegel"),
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
    return kept, [svensson, nelson_siegel] if svensson.rmse_bp <= nelson_siegel.rmse_bp + 0.01 else [
        nelson_siegel,
        svensson,
    ]


def _mark_outliers(statuses: Names, kept: Flags) -> None:
    statuses[np.flatnonzero(statuses == "ok")[~kept]] = "outlier"


def _require_enough(statuses: Names) -> None:
    count = int((statuses == "ok").sum())
    if count < NELSON_SIEGEL_PARAMETERS:
        raise TooFewQuotes(f"a fit needs {NELSON_SIEGEL_PARAMETERS} bonds, and only {count} can be used")
