"""The work of `ratecore fit real-rate`: its sample, its estimates, and Chart 2 of Vásquez and Zea (2003)."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ratecore.cli.common import check_id
from ratecore.cli.output import Estimate, print_rows, say
from ratecore.conventions.dates import Floats, add_months, month_end
from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest import inputs
from ratecore.models.real_rate.fit import conditional_likelihood, maximum_likelihood, simulated_moments
from ratecore.models.real_rate.options import Payoff, Quote
from ratecore.models.real_rate.series import Monthly, Process
from ratecore.pipeline.inputs import Context
from ratecore.status import Status
from ratecore.steps.curves.quotes import curve_quotes
from ratecore.steps.real_rate import PRICING_MODEL, real_rate_history

PAPER_STRIKES_PCT = (4.0, 5.0, 6.0, 6.6, 7.0, 8.0)
PAPER_MONTHS = 48
PAPER_NOTIONAL = 4000.0  # billions of pesos
_CURVE_STALE_AFTER = np.timedelta64(31, "D")


def day_of(date: dt.date | None) -> np.datetime64:
    return np.datetime64(date or "NaT", "D")


def sample_of(
    context: Context, series: str, price_index: str | None, first: dt.date | None, last: dt.date | None
) -> tuple[Monthly, np.datetime64]:
    """The months from that of `first` to the last whose fixings all fall by `last`, and the day to price on."""
    indices = context.settings.real_rate.price_indices.get(series)
    indices = (check_id(price_index, context.series, "series"),) if price_index else indices
    if not indices:
        raise UsageError(f"{series} has no price index; give --price-index, or name one under [real_rate.series]")
    real = real_rate_history(context, series, indices).rates.real
    observed, ends = inputs.fixings(context, series).dates, month_end(real.months)
    last_observed = observed[observed.searchsorted(ends, side="right") - 1]
    sample = real.where(~(ends < day_of(first)) & ~(last_observed > day_of(last)))
    if not len(sample):
        raise RatecoreError(f"there is no real rate in that sample: it needs {series} and {' or '.join(indices)}")
    end = month_end(sample.months)[-1]
    return sample, day_of(last) if end < day_of(last) < month_end(sample.months[-1] + 1) else end


def estimates(series: str, sample: Monthly, min_months: int) -> tuple[list[Estimate], Process]:
    """Every estimator's rows, and the process that prices."""
    pricing = simulated_moments(sample, min_months=min_months)
    if pricing.process is None:
        raise RatecoreError(f"{series}: {pricing.status}. {pricing.message}")
    fits = {
        PRICING_MODEL: pricing,
        "ou_smm_paper": simulated_moments(sample, as_paper=True, min_months=min_months),
        "ou_ml": maximum_likelihood(sample, min_months),
        "ou_ml_conditional": conditional_likelihood(sample, min_months),
    }
    say(f"The real rate of {series}, {sample.months[0]} to {sample.months[-1]}. Parameters are decimals, a month.")
    values = sample.values
    described = {"months": len(values), "mean": values.mean(), "deviation": values.std(ddof=1), "last": values[-1]}
    rows: list[Estimate] = [("sample", name, float(value), None) for name, value in described.items()]
    for model, fit in fits.items():
        rows += [(model, statistic.name, statistic.value, statistic.std_error) for statistic in fit.statistics]
        if fit.status != Status.OK:
            say(f"{model}: {fit.status}. {fit.message}")
    return rows, pricing.process


def percentages(text: str | None, flag: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")] if text is not None else []
    except ValueError:
        raise UsageError(f"{flag} takes percentages such as 4,5,6.6 and not {text!r}") from None
    if not all(-100 < value < 1000 for value in values):
        raise UsageError(f"{flag} takes percentages between -100 and 1000, and not {text!r}")
    return values


def contracts(caps: Sequence[float], floors: Sequence[float]) -> dict[str, Payoff]:
    """Each cap, each floor, and the collar of each cap with each floor that is not above it. Strikes are in percent."""
    single = {f"cap_{cap:g}": Payoff(cap=cap / 100) for cap in caps}
    single |= {f"floor_{floor:g}": Payoff(floor=floor / 100) for floor in floors}
    pairs = [(cap, floor) for cap in caps for floor in floors if floor <= cap]
    return single | {f"collar_{floor:g}_{cap:g}": Payoff(cap / 100, floor / 100) for cap, floor in pairs}


def discount_factors(
    context: Context, series: str, curve: str | None, flat: float | None, date: np.datetime64, months: int
) -> Floats:
    """A factor for each month: at the flat rate, or from the first nominal curve with quotes in the month to `date`.

    With no date, its newest quotes.
    """
    if flat is not None:
        return np.asarray((1 + flat) ** (-np.arange(1, months + 1) / 12))
    currency = context.series[series].currency
    markets = [market for market in context.markets.values() if currency in (None, market.currency)]
    nominal = [market.id for market in markets if not market.index_series]
    if curve is None and currency is None:
        raise UsageError(f"{series} has no currency, so give --curve or --discount-pct")
    if curve and (curve := check_id(curve, context.markets, "curve")) not in nominal:
        raise UsageError(f"{curve} is not a nominal curve in the currency of {series}")
    curves = [curve] if curve else nominal
    for name in curves:
        quotes = curve_quotes(context, name)
        days = quotes.curve_days
        days = days[~(days > date) & ~(days < date - _CURVE_STALE_AFTER)][-1:]
        if len(days) and (built := quotes.curves(days)[0]):
            say(f"Discounted on {name} of {days[0]}.")
            ends = add_months(days[0], np.arange(1, months + 1), end_of_month=True)
            return built.discount(context.markets[name].curve_time(days[0], ends))
    when = "" if np.isnat(date) else f" in the month to {date}"
    raise RatecoreError(
        f"there is no {' or '.join(curves) or 'nominal'} curve{when}; ingest one, or give --discount-pct"
    )


def chart_rows(quotes: Mapping[str, Quote], notional: float) -> Iterator[Estimate]:
    for contract, quote in quotes.items():
        yield contract, "gross_value", quote.gross.value * notional, quote.gross.std_error * notional
        yield contract, "exhaustion_probability", quote.exhaustion.value, quote.exhaustion.std_error
        yield contract, "mean_deficit", None if quote.mean_deficit is None else quote.mean_deficit * notional, None
        yield contract, "net_value", quote.net.value * notional, quote.net.std_error * notional
        yield contract, "annual_cost_bp", quote.annual_cost.value * 1e4, quote.annual_cost.std_error * 1e4


def print_chart(rows: Sequence[Estimate]) -> None:
    """A line a contract, as in the paper."""
    names = list(dict.fromkeys(row[1] for row in rows))
    groups = [rows[at : at + len(names)] for at in range(0, len(rows), len(names))]
    lines = [(*gross[:1], *gross[2:], *(row[2] for row in rest)) for gross, *rest in groups]
    print_rows(("contract", names[0], "std_error", *names[1:]), lines)
