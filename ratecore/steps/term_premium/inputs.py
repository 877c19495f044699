"""One curve's history as the term-premium steps and `ratecore fit term-premium` see it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, Integers, as_dates, month_end
from ratecore.conventions.markets import Market
from ratecore.curves.curve import Curve
from ratecore.errors import UsageError
from ratecore.ingest.inputs import Fixings, fixings
from ratecore.models.real_rate.series import continuous_rate
from ratecore.models.term_premium import panel as sample
from ratecore.models.term_premium.model import Estimate, Finding, PremiumStatus, estimate
from ratecore.pipeline.fingerprints import Digests, Hashes, digest_of
from ratecore.pipeline.inputs import Context, Input
from ratecore.pipeline.planner import Ledger, Span, plan, read_ledgers
from ratecore.settings.models import PremiumCurveSettings
from ratecore.status import Status
from ratecore.steps.curves.history import CurveHistory, curve_history
from ratecore.steps.curves.quotes import CurveQuotes
from ratecore.steps.curves.step import BuildCurves

FED_FUNDS = "usd.fedfunds"
FIVE_FACTOR_CURVES = ("usd.gsw", "usd.treasury")  # smooth fits; in a bootstrapped curve the last two would be its kinks
LENDERS = {"usd.treasury": "usd.gsw", "usd.par": "usd.gsw"}
SHORT_RATE_STALE_AFTER = np.timedelta64(62, "D")
_NO_SPLICE = Finding(
    Status.OK,
    f"The one-month yields before 1982 are used as they are, since {FED_FUNDS} does not cover those months and two "
    "later years. The New York Fed replaces them, so its premia differ.",
)


@dataclass(frozen=True)
class Choices:
    factors: int
    sampling: sample.Sampling
    short_rate: str | None
    first_date: np.datetime64 | None
    min_months: int
    sound_months: int = sample.SOUND_MONTHS
    history_from: str | None = None

    @staticmethod
    def of(context: Context, curve: str) -> Choices:
        settings = context.settings.term_premium
        own = settings.curves.get(curve) or PremiumCurveSettings.model_validate({})
        return Choices(
            factors=own.factors or settings.factors or (5 if curve in FIVE_FACTOR_CURVES else 3),
            sampling=own.sampling or settings.sampling,
            short_rate=own.short_rate,
            first_date=None if own.first_date is None else np.datetime64(own.first_date, "D"),
            min_months=settings.min_months,
            sound_months=settings.sound_months,
            history_from=None if own.history_from == "none" else own.history_from or LENDERS.get(curve),
        )


def premium_inputs(context: Context, curve: str, choices: Choices) -> PremiumInputs:
    market = context.markets[curve]
    if choices.short_rate is not None:
        series = context.series.get(choices.short_rate)
        if series is None or series.kind != "rate" or series.currency not in (None, market.currency):
            wanted = f"a {market.currency} rate among the series"
            raise UsageError(f"the short rate of {curve} must be {wanted}, and {choices.short_rate!r} is not")
    curves = curve_history(context, curve).between(choices.first_date)
    lender = None
    if choices.history_from is not None:
        if context.markets[choices.history_from].currency != market.currency:
            raise UsageError(f"{curve} cannot take its history from {choices.history_from}, of another currency")
        lender = premium_inputs(context, choices.history_from, replace(choices, history_from=None))
    return PremiumInputs(market, choices, curves, fixings(context, choices.short_rate or FED_FUNDS), lender)


def current_premium_inputs(context: Context, curve: str, choices: Choices) -> PremiumInputs:
    """From the stored curves if all are up to date, else from the quotes, so that nothing need have been run."""
    stored, builder = premium_inputs(context, curve, choices), BuildCurves.declare(context, curve)
    ledger = read_ledgers(context.store, [BuildCurves])[BuildCurves.name].get(curve, Ledger.empty())
    left = plan(builder, ledger, Span())
    lender = stored.lender and current_premium_inputs(context, stored.lender.market.id, stored.lender.choices)
    if not len(left.due) and not len(left.withdrawn):
        return replace(stored, lender=lender)
    return _FromQuotes(stored.market, choices, stored.curves, stored.short_rate, lender, builder.quotes)


class PremiumInputs(Input):
    """The sample of each date's estimate. Positions count along `dates`, and curves are read when first needed.

    `short_rate` is the chosen one, else the federal funds rate, which only early dollar curves use. The `lender`
    gives the months before that of the first curve.
    """

    market: Market
    choices: Choices
    curves: CurveHistory
    short_rate: Fixings
    lender: PremiumInputs | None

    @cached_property
    def dates(self) -> Dates:
        return self.curves.digests.dates

    def hashes(self, dates: Dates) -> Hashes:
        through = np.minimum(dates, month_end(self.last_complete(dates)))
        samples = [self._sample_digests.upto(through)]
        if self.lender and len(self.dates):
            samples.append(self.lender._sample_digests.upto(month_end(self._first_month - 1)))
        if self.choices.short_rate or self._splices:
            samples.append(self.short_rate.hashes(through))
        return Digests.combine(dates, digest_of(self.choices, self.market), *samples).values

    def completed_on(self, months: DatesLike) -> Dates:
        """A month is complete on its last business day."""
        return self.market.trading_calendar.preceding(month_end(months))

    def last_complete(self, dates: DatesLike) -> Dates:
        """The month through which the estimate of each date runs."""
        months = as_dates(dates).astype("datetime64[M]")
        return np.where(as_dates(dates) >= self.completed_on(months), months, months - 1)

    def yields(self, positions: Integers) -> Floats:
        """Zero yields at 1 to 120 months."""
        known = self._yields
        unread = positions[np.isnan(known[positions, 0])]
        if len(unread):
            known[unread] = self._read(unread)
        return known[positions]

    def estimate(self, through: np.datetime64) -> Estimate:
        """The estimate on all months up to this one, from what was known when it was complete."""
        panel = self._panel.head(int(np.searchsorted(self._panel.months, through, side="right")))
        notes: tuple[Finding, ...] = ()
        if self.lender and len(lent := self._lent):
            message = f"The {len(lent)} months from {lent.months[0]} to {lent.months[-1]} are those of"
            notes = (Finding(Status.OK, f"{message} {self.lender.market.id}."),)
            panel = lent.followed_by(panel)
        if self._splices and through >= sample.SPLICE_BEFORE + sample.SPLICE_MIN_MONTHS:
            rate = self.short_rate
            known = rate.available <= self.completed_on([through])[0]
            spliced = sample.splice_fed_funds(panel, rate.dates[known].astype("datetime64[M]"), rate.values[known])
            panel, notes = (panel, (*notes, _NO_SPLICE)) if spliced is None else (spliced, notes)
        fitted = estimate(panel, self.choices.factors, self.choices.min_months, through)
        if self.choices.short_rate and (lacking := self._months_without_short_rate(through)):
            message = f"{lacking} months of the curve have no {self.choices.short_rate} and are left out."
            notes += (Finding(Status.OK, message),)
        if fitted.model and len(panel) < self.choices.sound_months:
            message = (
                f"The sample has only {len(panel)} months, so the premium's level may be off by a point or more, and "
                "by more than its band shows."
            )
            fitted = fitted.noting(Finding(PremiumStatus.SHORT_SAMPLE, message))
        return replace(fitted, findings=fitted.findings + notes)

    def _read(self, positions: Integers) -> Floats:
        return _smooth_yields(map(self.curves.at, positions.tolist()))

    @property
    def _splices(self) -> bool:
        early = any(len(each.dates) and each.dates[0] < sample.SPLICE_BEFORE for each in (self, self.lender) if each)
        return bool(early and self.market.currency == "USD" and self.choices.short_rate is None)

    @property
    def _first_month(self) -> np.datetime64:
        return np.datetime64(self.dates[0], "M") if len(self.dates) else np.datetime64("NaT", "M")

    @cached_property
    def _lent(self) -> sample.MonthlyYields:
        assert self.lender is not None
        return self.lender._panel_of(self.lender.dates < self._first_month)

    @property
    def _sample_digests(self) -> Digests:
        return Digests(self.dates[self._sampled], self.curves.digests.values[self._sampled])

    @cached_property
    def _yields(self) -> Floats:
        return np.full((len(self.dates), len(sample.MATURITIES)), np.nan)

    @cached_property
    def _sampled(self) -> Flags:
        """A curve dated after its month was complete counts only where the month's last week has no other."""
        alone = np.ones(len(self.dates), bool)
        alone[1:] = self.dates[:-1] <= month_end(self.dates[1:]) - sample.STALE_AFTER
        sampled = alone | (self.dates <= self.completed_on(self.dates))
        sampled[sampled] = sample.sampled_days(self.dates[sampled], self.choices.sampling)
        return sampled

    @cached_property
    def _panel(self) -> sample.MonthlyYields:
        return self._panel_of(True)

    def _panel_of(self, days: Flags | bool) -> sample.MonthlyYields:
        dates, yields = self.dates[self._sampled & days], self.yields(np.flatnonzero(self._sampled & days))
        if self.choices.short_rate:
            yields[:, 0] = self._short_rates(dates)
        return sample.monthly_panel(dates, yields)

    def _short_rates(self, dates: Dates) -> Floats:
        """The newest fixing known on each date, as a continuous rate; NaN where it is stale or there is none."""
        rate = self.short_rate
        if not len(rate.dates):
            return np.full(len(dates), np.nan)
        newest = np.searchsorted(rate.available, dates, side="right") - 1
        fresh = (newest >= 0) & (dates - rate.available[newest] <= SHORT_RATE_STALE_AFTER)
        return np.where(fresh, continuous_rate(rate.series, rate.values[newest]), np.nan)

    def _months_without_short_rate(self, through: np.datetime64) -> int:
        lacking = np.setdiff1d(self.dates[self._sampled].astype("datetime64[M]"), self._panel.months)
        return int(np.sum(lacking <= through))


class _FromQuotes(PremiumInputs):
    """Good for estimates only, not for fingerprints."""

    quotes: CurveQuotes

    @cached_property
    def dates(self) -> Dates:
        return self.quotes.curve_days[self.quotes.curve_days >= self.curves.first]

    def _read(self, positions: Integers) -> Floats:
        return _smooth_yields(self.quotes.curves(self.dates[positions]))


def _smooth_yields(curves: Iterable[Curve | None]) -> Floats:
    """The later factors would take the joint of a short end from bills for a shape. The Fed leaves bills out too."""
    years = sample.MATURITIES / 12
    return np.array([years * np.nan if curve is None else curve.smooth.zero_rate(years) for curve in curves])
