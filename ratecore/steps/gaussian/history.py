"""What the Gaussian steps stored, read back for later steps: estimates, and the options that passed the screen."""

from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, month_number
from ratecore.conventions.markets import DI_CURVE
from ratecore.models.gaussian.model import FACTOR_NAMES, GaussianModel
from ratecore.models.gaussian.panel import DiPanel
from ratecore.models.gaussian.parameters import model_from_values, parameter_names
from ratecore.models.gaussian.quotes import OptionQuotes
from ratecore.pipeline.context import Context, shared
from ratecore.pipeline.fingerprints import Hashes
from ratecore.pipeline.inputs import Input, Results
from ratecore.steps.gaussian.inputs import DiFutures, as_quotes, di_futures, with_call
from ratecore.store.snapshot import Columns

VOLATILITY_STEP = "implied_volatilities"


def model_name(version: str) -> str:
    """A version's name in model_parameters, which is also the name of its step."""
    return f"gaussian_{version}"


class EstimateCalendar(Input):
    """The days on which estimates are made: each month's first trading day, or all."""

    _futures: DiFutures
    _daily: bool

    @cached_property
    def dates(self) -> Dates:
        days = self._futures.trading_days
        return days if self._daily else days[np.unique(month_number(days), return_index=True)[1]]

    def in_force(self, dates: Dates) -> Dates:
        """The date of the estimate that holds on each date: the latest, if of this month or the last; else NaT."""
        latest = np.append(self.dates, np.datetime64("NaT", "D"))[self.dates.searchsorted(dates, side="right") - 1]
        recent = ~np.isnat(latest)
        recent[recent] = month_number(dates[recent]) - month_number(latest[recent]) <= 1
        return np.where(recent, latest, np.datetime64("NaT", "D"))


def estimate_calendar(context: Context) -> EstimateCalendar:
    return EstimateCalendar(di_futures(context), context.settings.gaussian.refit == "daily")


class StoredModels(Results):
    """The estimates of both versions. A date rests on those in force."""

    steps = (model_name("bond"), model_name("option"))
    tables = ("model_parameters",)

    calendar: EstimateCalendar

    def hashes(self, dates: Dates) -> Hashes:
        return self.digests.at(self.calendar.in_force(dates))

    def made_on(self, date: np.datetime64) -> dict[str, GaussianModel]:
        """The versions that were estimated on a date, by name."""
        rows, own = self._parameters, self._parameters["date"] == date
        return {
            model.removeprefix(model_name("")): model_from_values(values[1:], len(FACTOR_NAMES), float(values[0]))
            for model, values in zip(rows["model"][own], rows["parameters"][own], strict=True)
        }

    @cached_property
    def _parameters(self) -> Columns:
        names = ["phi0", *parameter_names(len(FACTOR_NAMES))]
        sql = """SELECT date, model, list(value ORDER BY list_position(?, name)) AS parameters
                 FROM stored.model_parameters WHERE subject = ? AND model IN ? AND name IN ?
                 GROUP BY date, model ORDER BY date, model"""
        return self._reader.columns(sql, [names, self.subject, self.steps, names])


@shared
def stored_models(context: Context) -> StoredModels:
    return StoredModels(context.store, DI_CURVE, estimate_calendar(context))


class StoredVolatilities(Results):
    steps = (VOLATILITY_STEP,)
    tables = ("implied_volatilities", "atm_volatilities")

    @cached_property
    def at_the_money(self) -> Columns:
        sql = "SELECT date, days, implied_vol, normal_vol FROM stored.atm_volatilities WHERE curve = ? ORDER BY date"
        return self._reader.columns(sql, [self.subject])

    def with_call(self, panel: DiPanel, days: int) -> DiPanel:
        """The panel with the at-the-money call of this maturity."""
        own = self.at_the_money["days"] == days
        return with_call(panel, self.at_the_money["date"][own], self.at_the_money["implied_vol"][own], days)

    def options(self, first: np.datetime64, last: np.datetime64, condition: str) -> tuple[OptionQuotes, Columns]:
        """The rows of implied_volatilities that meet an SQL condition, as quotes and as they are."""
        sql = f"""SELECT * FROM stored.implied_volatilities WHERE curve = ? AND date BETWEEN ? AND ? AND {condition}
                  ORDER BY date, underlying, expiry, strike, is_call"""
        rows = self._reader.columns(sql, [self.subject, first, last])
        return as_quotes(rows), rows


@shared
def stored_volatilities(context: Context) -> StoredVolatilities:
    return StoredVolatilities(context.store, DI_CURVE)
