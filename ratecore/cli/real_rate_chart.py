"""The contracts that `ratecore fit real-rate` prices, and their rows: Chart 2 of Vásquez and Zea (2003)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ratecore.cli.output import print_rows, say
from ratecore.conventions.dates import Floats, add_months
from ratecore.errors import RatecoreError, UsageError
from ratecore.models.real_rate.options import Payoff, Quote
from ratecore.pipeline.context import Context
from ratecore.steps.curves.quotes import curve_quotes

PAPER_STRIKES_PCT = (4.0, 5.0, 6.0, 6.6, 7.0, 8.0)
PAPER_MONTHS = 48
PAPER_NOTIONAL = 4000.0  # billions of pesos
_CURVE_STALE_AFTER = np.timedelta64(31, "D")
_FIGURES = ("gross_value", "exhaustion_probability", "mean_deficit", "net_value", "annual_cost_bp")

Row = tuple[str, str, float | None, float | None]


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


def curve_discounts(context: Context, curves: Sequence[str], date: np.datetime64, months: int) -> Floats:
    """A factor for each month, from the first of these curves to have quotes in the month up to `date`.

    With no date, its newest quotes.
    """
    for name in curves:
        quotes = curve_quotes(context, name)
        days = quotes.curve_days
        days = days[~(days > date) & ~(days < date - _CURVE_STALE_AFTER)][-1:]
        if len(days) and (curve := quotes.curves(days)[0]):
            say(f"Discounted on {name} of {days[0]}.")
            ends = add_months(days[0], np.arange(1, months + 1), end_of_month=True)
            return curve.discount(context.markets[name].curve_time(days[0], ends))
    when = "" if np.isnat(date) else f" in the month to {date}"
    raise RatecoreError(
        f"there is no {' or '.join(curves) or 'nominal'} curve{when}; ingest one, or give --discount-pct"
    )


@dataclass(frozen=True)
class Chart:
    quotes: dict[str, Quote]
    notional: float

    def rows(self) -> Iterator[Row]:
        """As model, name, value and standard error."""
        for contract, quote in self.quotes.items():
            scales = self.notional, 1.0, self.notional, 1e4
            means = quote.gross, quote.exhaustion, quote.net, quote.annual_cost
            figures: list[tuple[float | None, float | None]]
            figures = [(mean.value * by, mean.std_error * by) for mean, by in zip(means, scales, strict=True)]
            figures.insert(2, (None if quote.mean_deficit is None else quote.mean_deficit * self.notional, None))
            yield from ((contract, name, *figure) for name, figure in zip(_FIGURES, figures, strict=True))

    def print_table(self) -> None:
        """A line a contract, as in the paper."""
        rows, width = list(self.rows()), len(_FIGURES)
        groups = [rows[at : at + width] for at in range(0, len(rows), width)]
        lines = [(*gross[:1], *gross[2:], *(row[2] for row in rest)) for gross, *rest in groups]
        print_rows(("contract", _FIGURES[0], "std_error", *_FIGURES[1:]), lines)
