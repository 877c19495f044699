"""What the Gaussian steps stored, read back for later steps: estimates, and the options that passed the screen."""

import numpy as np

from ratecore.conventions.dates import Dates, month_number
from ratecore.models.gaussian.model import FACTOR_NAMES, GaussianModel
from ratecore.models.gaussian.panel import DiPanel
from ratecore.models.gaussian.parameters import model_from_values, parameter_names
from ratecore.models.gaussian.quotes import OptionQuotes
from ratecore.pipeline.fingerprints import Hashes
from ratecore.pipeline.step import Context
from ratecore.steps.gaussian.inputs import DI_CURVE, as_quotes, estimate_dates, with_call, yield_panel
from ratecore.store.snapshot import Columns

VOLATILITY_STEP = "implied_volatilities"
VERSION_NAMES = ("bond", "option")


def model_name(version: str) -> str:
    """A version's name in model_parameters, which is also the name of its step."""
    return f"gaussian_{version}"


def in_force(context: Context, dates: Dates) -> Dates:
    """The date of the estimate that holds on each date: the latest, if it is of this month or the last; else NaT."""
    made = estimate_dates(context)
    latest = np.append(made, np.datetime64("NaT", "D"))[np.searchsorted(made, dates, side="right") - 1]
    recent = ~np.isnat(latest)
    recent[recent] = month_number(dates[recent]) - month_number(latest[recent]) <= 1
    return np.where(recent, latest, np.datetime64("NaT", "D"))


def estimate_digests(context: Context, dates: Dates) -> Hashes:
    """A hash of both versions' estimates in force on each date."""
    made = in_force(context, dates)
    bond, option = (context.results(model_name(version), DI_CURVE).at(made) for version in VERSION_NAMES)
    return bond + option


def stored_models(context: Context, made: np.datetime64) -> dict[str, GaussianModel]:
    """The versions that were estimated on a date, by name."""
    names = ["phi0", *parameter_names(len(FACTOR_NAMES))]

    def load() -> Columns:
        return context.store.columns(
            """SELECT date, model, list(value ORDER BY list_position(?, name)) AS parameters
               FROM stored.model_parameters WHERE subject = ? AND model IN ? AND name IN ?
               GROUP BY date, model ORDER BY date, model""",
            [names, DI_CURVE, [model_name(version) for version in VERSION_NAMES], names],
        )

    found = context.once("gaussian_models", load)
    on_the_day = dict(zip(*(found[name][found["date"] == made] for name in ("model", "parameters")), strict=True))
    return {
        version: model_from_values(values[1:], len(FACTOR_NAMES), float(values[0]))
        for version in VERSION_NAMES
        if (values := on_the_day.get(model_name(version))) is not None
    }


def stored_panel(context: Context, dates: Dates, *, same_evening: bool) -> DiPanel:
    """The yields of these trading days, with the call from the stored at-the-money volatilities."""
    days = context.settings.gaussian.call_days
    sql = "SELECT date, implied_vol FROM stored.atm_volatilities WHERE curve = ? AND days = ? ORDER BY date"
    found = context.once("gaussian_calls", lambda: context.store.columns(sql, [DI_CURVE, days]))
    return with_call(yield_panel(context, dates, same_evening=same_evening), found["date"], found["implied_vol"], days)


def stored_options(
    context: Context, first: np.datetime64, last: np.datetime64, condition: str = "status = 'ok'"
) -> tuple[OptionQuotes, Columns]:
    """The rows of implied_volatilities that meet an SQL condition, as quotes and as they are."""
    found = context.store.columns(
        f"""SELECT * FROM stored.implied_volatilities WHERE curve = ? AND date BETWEEN ? AND ? AND {condition}
            ORDER BY date, underlying, expiry, strike, is_call""",
        [DI_CURVE, first, last],
    )
    return as_quotes(found), found
