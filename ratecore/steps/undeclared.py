"""A bridge for the steps that do not yet declare their inputs. Delete it with the last of them."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ratecore.conventions.dates import DatesLike, Floats, as_dates
from ratecore.ingest import index_levels as idi
from ratecore.models.covariance.forecast import Covariances
from ratecore.models.gaussian.model import GaussianModel
from ratecore.models.gaussian.quotes import OptionQuotes
from ratecore.models.real_rate.series import RealRates
from ratecore.pipeline.context import Context, shared
from ratecore.pipeline.fingerprints import Dates, Digests, Hashes
from ratecore.pipeline.inputs import Input
from ratecore.pipeline.step import Batch, Step
from ratecore.steps.covariances.history import joint_forecasts, stored_covariances
from ratecore.steps.curves.history import curve_history
from ratecore.steps.gaussian import history as gaussian
from ratecore.steps.real_rate.inputs import real_rate_history
from ratecore.store.schema import schema
from ratecore.store.snapshot import Columns


class Everything(Input):
    tables = tuple(name for name in schema().tables if not name.startswith(("backtest", "idi_hedges")))

    _context: Context
    _wanted: Digests

    def hashes(self, dates: Dates) -> Hashes:
        return self._wanted.at(dates)


def bridged(old: Any, tables: tuple[str, ...] = ()) -> type[Step]:
    """A step from an object with `subjects`, `wanted` and `compute`, each of which takes a context."""

    class Bridged(Step):
        name, stage, writes, lead = old.name, "risk", tables, getattr(old, "lead", 0)

        everything: Everything

        @classmethod
        def subjects(cls, context: Context) -> Sequence[str]:
            return list(old.subjects(context))

        @classmethod
        def declare(cls, context: Context, subject: str) -> Self:
            return cls(subject, Everything(context, old.wanted(context, subject)))

        def dates(self) -> Dates:
            return self.everything._wanted.dates

        def compute(self, dates: Dates) -> Iterator[Batch]:
            yield from old.compute(self.everything._context, self.subject, dates)

    return Bridged


@shared
def results(context: Context, step: str, subject: str) -> Digests:
    sql = "SELECT date, xor(fingerprint, md5_number_lower(status)) FROM stored.results WHERE step = ? AND subject = ?"
    return Digests.of_rows(*context.store.columns(sql, [step, subject]).values())


def curve_digests(context: Context, curve: str) -> Digests:
    return curve_history(context, curve).digests


def covariance_fingerprints(context: Context, curves: Sequence[str], dates: Dates) -> Hashes:
    return Digests.combine(dates, *(stored_covariances(context, curve).digests.at(dates) for curve in curves)).values


def load_covariances(context: Context, curves: Sequence[str], method: str, dates: DatesLike) -> Covariances:
    return joint_forecasts([stored_covariances(context, curve) for curve in curves], method, as_dates(dates))


def index_levels(context: Context, series: str, dates: Dates) -> Floats:
    return idi.index_levels(context, series).on(dates)


def estimate_digests(context: Context, dates: Dates) -> Hashes:
    return gaussian.stored_models(context).hashes(dates)


def in_force(context: Context, dates: Dates) -> Dates:
    return gaussian.stored_models(context).calendar.in_force(dates)


def stored_models(context: Context, made: np.datetime64) -> dict[str, GaussianModel]:
    return gaussian.stored_models(context).made_on(made)


def stored_options(context: Context, first: Any, last: Any, condition: str) -> tuple[OptionQuotes, Columns]:
    return gaussian.stored_volatilities(context).options(first, last, condition)


def load_real_rates(context: Context, nominal: str) -> RealRates:
    return real_rate_history(context, nominal).rates
