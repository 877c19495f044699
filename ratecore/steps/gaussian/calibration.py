"""`ratecore fit gaussian --one-day`: volatilities from one day's premia, judged on strikes that they have not seen."""

import numpy as np

from ratecore.conventions.dates import Flags, Floats
from ratecore.conventions.markets import DI_CURVE
from ratecore.errors import RatecoreError
from ratecore.market.idi import Surface
from ratecore.models.gaussian.calibration import alternate_strikes, calibrate, premia
from ratecore.models.gaussian.model import PAPER_TABLE_2, parameter_names, parameter_values, years
from ratecore.models.gaussian.options import black_price
from ratecore.models.gaussian.quotes import OptionQuotes, most_liquid_calls
from ratecore.models.statistics import Figure
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import Span
from ratecore.steps.gaussian.estimates import GaussianFit
from ratecore.steps.gaussian.inputs import idi_premia

PAPER_ERROR = 0.1075  # of the option version, on each day's most liquid call
_NEAR_THE_MONEY = 0.5  # deviations


def calibrate_gaussian(context: Context, span: Span) -> GaussianFit:
    source = idi_premia(context)
    dates = source.digests.dates[span.holds(source.digests.dates)]
    if not len(dates):
        raise RatecoreError("there are no IDI premia in that sample; ingest or fetch some first")
    options = source.screened(dates[-1:])
    usable = np.isfinite(options.usable_volatilities)
    quotes, volatilities = options.quotes.take(usable), options.volatilities[usable]
    if not (half := alternate_strikes(quotes)).any():
        raise RatecoreError(
            f"no expiry has usable closing premia at two strikes on {dates[-1]}; choose a day with --to"
        )

    model, names = calibrate(PAPER_TABLE_2, quotes, volatilities), parameter_names(PAPER_TABLE_2.factors)
    values = zip(names, parameter_values(model).tolist(), strict=True)
    figures = [("one_day", Figure(name, value)) for name, value in values if not name.startswith("lambda")]
    distance = np.abs(np.log(quotes.moneyness)) / (volatilities * np.sqrt(years(quotes.days)))
    groups = {
        "all": np.ones(len(half), bool),
        "near_the_money": distance <= _NEAR_THE_MONEY,
        "most_liquid_call": most_liquid_calls(quotes, volatilities),
    }
    for name, left_out in _left_out(quotes, volatilities, half).items():
        errors = np.abs(left_out / quotes.premia - 1)
        for group, rows in groups.items():
            if rows.any():
                figures.append((name, Figure(f"left_out_error_{group}", float(errors[rows].mean()))))
    figures += [("one_day", Figure(f"premia_{group}", float(rows.sum()))) for group, rows in groups.items()]
    note = (
        f"{DI_CURVE}: {len(half)} usable premia of {dates[-1]}, with the κ of the paper's Table 2. Errors are mean "
        "absolute relative ones, on each half of the strikes as priced from the other."
    )
    return GaussianFit([*figures, ("paper", Figure("error_most_liquid_call", PAPER_ERROR))], [note])


def _left_out(quotes: OptionQuotes, volatilities: Floats, half: Flags) -> dict[str, Floats]:
    """Each premium from the other half of the strikes: by the model, and as a position would be marked."""
    by_model, by_neighbours = np.empty((2, len(half)))
    for unseen in (half, ~half):
        seen, wanted = quotes.take(~unseen), quotes.take(unseen)
        by_model[unseen] = premia(calibrate(PAPER_TABLE_2, seen, volatilities[~unseen]), wanted)
        surface = Surface(seen.days, seen.moneyness, seen.is_call, volatilities[~unseen])
        deviations = surface.normal_volatilities(wanted.days, wanted.moneyness) * np.sqrt(years(wanted.days) ** 3 / 3)
        by_neighbours[unseen] = black_price(wanted.index, wanted.strike_values, deviations, wanted.is_call)
    return {"one_day": by_model, "neighbours": by_neighbours}
