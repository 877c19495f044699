"""The Gaussian model on every trading day, under the estimate in force: state, yields, premia and options."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.conventions.markets import DI_CURVE
from ratecore.models.gaussian.comparison import delta_hedge, model_premia
from ratecore.models.gaussian.estimate import GaussianStatus
from ratecore.models.gaussian.likelihood import implied_states
from ratecore.models.gaussian.model import FACTOR_NAMES, GaussianModel, years
from ratecore.models.gaussian.panel import DiPanel, Version
from ratecore.models.gaussian.quotes import OptionQuotes, runs
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Alert, Batch, Rows, in_groups
from ratecore.status import Status
from ratecore.steps.gaussian.estimates import GaussianStep
from ratecore.steps.gaussian.history import StoredModels, StoredVolatilities, stored_models, stored_volatilities
from ratecore.steps.gaussian.inputs import DiYields, di_yields, versions
from ratecore.store.snapshot import Columns

Table = dict[str, Any]

_WITHOUT_STATE = {
    GaussianStatus.NO_ESTIMATE: (
        "no version has an estimate in force; see the steps gaussian_bond and gaussian_option in results"
    ),
    GaussianStatus.TOO_FEW_CONTRACTS: "the day's DI futures do not reach the maturities that fix the state",
}


class GaussianDaily(GaussianStep):
    """A day's hedge and alert also look at the trading day before."""

    name = "gaussian_daily"
    writes = (
        *("gaussian_states", "gaussian_yields", "gaussian_loadings", "gaussian_premia"),
        *("gaussian_option_prices", "gaussian_hedges"),
    )

    versions: tuple[Version, Version]
    call_days: int
    alert_error_bp: float
    yields: DiYields
    volatilities: StoredVolatilities
    models: StoredModels

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings, yields = context.settings.gaussian, di_yields(context, same_evening=True).latest(2)
        volatilities = stored_volatilities(context).within(
            lambda days, dates: days.between(_days_before(yields, dates), dates)
        )
        choices = versions(settings), settings.call_days, settings.alert_error_bp
        return cls(subject, *choices, yields, volatilities, stored_models(context))

    def dates(self) -> Dates:
        return self.yields.futures.trading_days

    def compute(self, dates: Dates) -> Iterator[Batch]:
        for group in in_groups(dates, 250):
            rows, alerts = Rows(curve=DI_CURVE), []
            statuses = np.full(len(group), GaussianStatus.NO_ESTIMATE, dtype=object)
            quotes, stored = self.volatilities.options(group[0], group[-1], "status = 'ok'")
            for days in self._days_by_estimate(group):
                estimated = np.isin(group, days.panel.dates[days.due])
                statuses[estimated & (statuses != Status.OK)] = GaussianStatus.TOO_FEW_CONTRACTS
                statuses[np.isin(group, days.dates)] = Status.OK
                for name, table in days.tables(quotes, stored, self.call_days).items():
                    rows.add(name, len(table["date"]), **table)
                alerts += days.alerts(self.alert_error_bp)
            yield Batch(group, rows.tables(), alerts, list(statuses), list(map(_WITHOUT_STATE.get, statuses)))

    def _days_by_estimate(self, dates: Dates) -> Iterator["_Days"]:
        made, read = self.models.calendar.in_force(dates), np.union1d(dates, _days_before(self.yields, dates))
        panel = self.volatilities.with_call(self.yields.panel(read, *self.versions), self.call_days)
        statuses = np.where(np.isnan(self.yields.overnight_rates(read)), GaussianStatus.NO_CDI, Status.OK)
        for run in runs(made):
            first, last = np.searchsorted(read, dates[run][[0, -1]])
            rows, models = slice(max(first - 1, 0), last + 1), self.models.made_on(made[run.start])
            for version in (each for each in self.versions if each.name in models):
                due = np.isin(read[rows], dates[run])
                yield _Days(version, models[version.name], made[run.start], panel.rows(rows), due, statuses[rows])


def _days_before(yields: DiYields, dates: Dates) -> Dates:
    """The trading day before each date; for the first, itself."""
    days = yields.futures.trading_days
    return days[np.maximum(np.searchsorted(days, dates) - 1, 0)]


@dataclass(frozen=True, eq=False)
class _Days:
    """The days under one estimate of one version. The panel also holds the day before each that is due."""

    version: Version
    model: GaussianModel
    estimated_on: np.datetime64
    panel: DiPanel
    due: Flags
    statuses: Any

    @cached_property
    def states(self) -> Floats:
        return implied_states(self.model, self.panel, self.version)

    @cached_property
    def kept(self) -> Flags:
        return self.due & np.isfinite(self.states.sum(axis=1))

    @property
    def dates(self) -> Dates:
        return self.panel.dates[self.kept]

    def tables(self, quotes: OptionQuotes, stored: Columns, call_days: int) -> dict[str, Table]:
        states = self.states[self.kept]
        return {
            "gaussian_states": {
                **self._keys(np.flatnonzero(self.kept)),
                **_by_factor("{}", states),
                "short_rate": self.model.phi0 + states.sum(axis=1),
                "estimated_on": self.estimated_on,
            },
            **self._by_maturity(),
            "gaussian_option_prices": self._option_prices(quotes, stored),
            "gaussian_hedges": self._hedges(call_days),
        }

    def alerts(self, threshold_bp: float) -> list[Alert]:
        """One on the day that a miss begins, and none while it lasts."""
        days = self.version.noisy_days
        errors = np.nan_to_num(self.panel.at(days) - self.model.yields(self.states, days)) * 1e4
        missed, worst = np.abs(errors).max(axis=1) > threshold_bp, np.abs(errors).argmax(axis=1)
        return [
            Alert(
                self.panel.dates[row],
                "model_misfit",
                "info",
                DI_CURVE,
                f"The Gaussian model's {self.version.name} version misses the {days[worst[row]]}-day yield of "
                f"{DI_CURVE} by {errors[row, worst[row]]:+.0f} bp on {self.panel.dates[row]}, "
                f"past the {threshold_bp:g} bp allowed: a quote is off, or the curve has a shape that three factors "
                "lack. See gaussian_yields.",
                f"gaussian_{self.version.name}",
            )
            for row in np.flatnonzero(self.kept & missed & ~np.append(False, missed[:-1]))
        ]

    def _keys(self, rows: Any) -> Table:
        dates = self.panel.dates[rows]
        return {"date": dates, "version": self.version.name, "status": self.statuses[rows]}

    def _by_maturity(self) -> dict[str, Table]:
        days, states = np.array(self.panel.days), self.states[self.kept]
        keys = {**self._keys(np.repeat(np.flatnonzero(self.kept), len(days))), "days": np.tile(days, len(states))}
        observed, exact = self.panel.yields[self.kept], np.isin(days, self.version.exact_days)
        fitted = np.where(exact, observed, self.model.yields(states, days))
        parts = self.model.premium_parts(states, days).reshape(-1, self.model.factors)
        prices = self.model.premium_loadings(days)
        weights = prices / np.abs(prices).sum(axis=1, keepdims=True)
        return {
            "gaussian_yields": {
                **keys,
                "observed": observed.ravel(),
                "fitted": fitted.ravel(),
                "error_bp": (observed - fitted).ravel() * 1e4,
                "is_exact": np.tile(exact, len(states)),
            },
            "gaussian_loadings": {**keys, **_by_factor("{}", np.tile(self.model.loadings(days), (len(states), 1)))},
            "gaussian_premia": {
                **keys,
                "premium": parts.sum(axis=1),
                **_by_factor("{}", parts),
                **_by_factor("{}_weight", np.tile(weights, (len(states), 1))),
            },
        }

    def _option_prices(self, quotes: OptionQuotes, stored: Columns) -> Table:
        own = np.isin(quotes.dates, self.dates)
        quotes = quotes.take(own)
        premia = model_premia(self.model, self.panel, self.states, quotes)
        days, which = np.unique(quotes.days, return_inverse=True)
        copied = ("underlying", "expiry", "strike", "is_call", "premium", "implied_vol", "most_liquid")
        return {
            **self._keys(np.searchsorted(self.panel.dates, quotes.dates)),
            **{name: stored[name][own] for name in copied},
            "model_premium": premia,
            "relative_error": premia / quotes.premia - 1,
            "model_vol": np.sqrt(self.model.variance(days) / years(days))[which],
        }

    def _hedges(self, call_days: int) -> Table:
        rows = np.flatnonzero(self.kept & np.isfinite(self.panel.call))
        hedge = delta_hedge(self.model, self.panel, self.states, call_days)
        return {
            **self._keys(rows),
            **_by_factor("{}", hedge.weights[rows]),
            "hedge_change": hedge.hedge_change[rows],
            "rolled_change": hedge.rolled_change[rows],
            "held_change": hedge.held_change[rows],
        }


def _by_factor(pattern: str, values: Floats) -> Table:
    return {pattern.format(name): values[:, factor] for factor, name in enumerate(FACTOR_NAMES)}


STEPS = (GaussianDaily,)
