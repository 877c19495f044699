"""A block's figures in another currency. Each exchange rate becomes a factor that scales what is in its currency."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.day import DatedCurve
from ratecore.market.exchange_rates import FRESH_FOR_WEEKDAYS, ExchangeRate
from ratecore.market.factors import NO_CURVE
from ratecore.market.scenarios import Scenarios
from ratecore.products.flows import Flows, Loading
from ratecore.products.product import Caution, Pricing
from ratecore.status import Status

_ROUNDING = 1e-12


def converted(
    pricing: Pricing, currency: str, rates: Mapping[str, ExchangeRate], curves: Mapping[str, DatedCurve], rest: Floats
) -> Pricing:
    """`rates` has those of the currencies that need one. `rest` is the part of the value that `revalue` does not give.

    What of that is not in legs either, such as cash or the margin that offsets a future, moves with the rate alone.
    """
    own, currencies = rates.get(currency), [curves[leg.curve].market.currency for leg in pricing.legs]
    legs = [_leg_at(leg, rates.get(name)) for leg, name in zip(pricing.legs, currencies, strict=True)]
    foreign = sum(leg.by_position(leg.pv) for leg, name in zip(legs, currencies, strict=True) if name != currency)
    if own is None:
        return replace(pricing, pv=pricing.pv + foreign, legs=tuple(legs))
    in_legs = sum(
        leg.by_position(leg.pv) for leg, name in zip(pricing.legs, currencies, strict=True) if name == currency
    )
    if (np.abs(rest - in_legs) > _ROUNDING * np.abs(rest)).any():
        legs.append(_leg_at(Flows.each(NO_CURVE, np.zeros(len(rest)), rest - in_legs), own))
    return replace(
        pricing,
        pv=pricing.pv * own.rate + foreign,
        legs=tuple(legs),
        revalue=pricing.revalue and partial(_revalued, pricing.revalue, own),
        factors=(*pricing.factors, own.factor) if pricing.revalue else pricing.factors,
        vega=None if pricing.vega is None else pricing.vega * own.rate,
        analytics=partial(_analytics, pricing.analytics, own.rate),
    )


def staleness(rate: ExchangeRate, date: np.datetime64) -> Caution | None:
    age = int(np.busday_count(rate.fixed_on, date))
    text = f"its {rate.factor.id} rate of {rate.fixed_on} is {age} weekdays old"
    return Caution(Status.STALE_PRICE, text) if age > FRESH_FOR_WEEKDAYS else None


def _leg_at(leg: Flows, rate: ExchangeRate | None) -> Flows:
    if rate is None:
        return leg
    loading = Loading((rate.factor,), np.zeros(len(leg.starts) - 1, np.int64))
    return replace(leg, pv=leg.pv * rate.rate, loadings=(*leg.loadings, loading))


def _revalued(revalue: Callable[[Scenarios], Floats], rate: ExchangeRate, scenarios: Scenarios) -> Floats:
    return revalue(scenarios) * (rate.rate * np.exp(scenarios.move(rate.factor)))[:, None]


def _analytics(local: Callable[[], Mapping[str, Floats]], rate: float) -> dict[str, Floats]:
    return {name: figures * rate if name == "accrued" else figures for name, figures in local().items()}
