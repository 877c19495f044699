"""The whole study of one overnight series: describe it, fit every model, choose one, test it and forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats
from ratecore.conventions.markets import Series
from ratecore.models.short_rate import selection
from ratecore.models.short_rate.catalogue import MODELS, USUAL_LAGS, ShortRateStatus
from ratecore.models.short_rate.fit import MIN_FIXINGS_LEVEL, Fit, NoFit, fit_model, refit
from ratecore.models.short_rate.forecast import (
    DEPOSIT_TERMS,
    HORIZON_DAYS,
    Deposit,
    Forecast,
    ForecastOutcome,
    Surprise,
    compare,
    deposit_prices,
    expected_rates,
    forecast,
    recent_surprises,
)
from ratecore.models.short_rate.likelihood import Sample, make_sample
from ratecore.models.short_rate.selection import Candidate, Criterion, examine, select
from ratecore.models.statistics import Figure, Hypothesis
from ratecore.status import Status

MAX_GAP_DAYS = 10
_FAST_EXPLOSION = 1.05


@dataclass(frozen=True)
class Rules:
    """The choices that a study leaves to its user."""

    criterion: Criterion = "bic"
    significance: float = 0.05
    confidence: float = 0.95
    max_unchanged_share: float = 0.75
    lags: int = USUAL_LAGS


@dataclass(frozen=True)
class Description:
    """Statistics and tests of the rate (`rate_statistics`) or of its daily change (`change_statistics`)."""

    name: str
    statistics: tuple[Figure, ...]
    tests: tuple[Hypothesis, ...]


@dataclass(frozen=True)
class Study:
    """The results on one sample, whose fixings are those of `dates`.

    The status is `ok`; `none_passes`, when `chosen` is only a fallback, if there is one; or, with no model fitted,
    `too_short`, `constant`, `pinned` or `no_fit`. `notes` say what was left out, and what to beware of.
    """

    dates: Dates
    status: str
    reason: str
    notes: tuple[str, ...] = ()
    descriptions: tuple[Description, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    unfitted: tuple[NoFit, ...] = ()
    chosen: Fit | None = None
    stability: tuple[Hypothesis, ...] = ()
    forecast: Forecast | None = None
    deposits: tuple[Deposit, ...] = ()
    holdout_origin: np.datetime64 | None = None
    comparisons: tuple[ForecastOutcome, ...] = ()
    surprises: tuple[Surprise, ...] = ()

    @property
    def selected(self) -> str | None:
        return self.chosen.model.name if self.chosen and self.status == Status.OK else None

    @property
    def message(self) -> str:
        return " ".join((self.reason, *self.notes))

    def tests(self) -> Iterator[tuple[str, Hypothesis]]:
        """Every test, with the name of the description or model that it is about."""
        for description in self.descriptions:
            yield from ((description.name, test) for test in description.tests)
        for candidate in self.candidates:
            stability = self.stability if candidate.fit is self.chosen else ()
            yield from ((candidate.name, test) for test in candidate.tests + stability)


def run_study(series: Series, dates: Dates, rates: Floats, rules: Rules, seed: int) -> Study:
    """Study the fixings, in ascending order, that fall on the series' business days and after its last long gap."""
    dates, rates, notes = _consecutive(series, dates, rates)
    if refusal := _refusal(rates, rules):
        return Study(dates, *refusal, notes, _describe(rates, with_unit_roots=False))
    outcomes = fit_all(make_sample(rates, rules.lags))
    fits = [outcome for outcome in outcomes.values() if isinstance(outcome, Fit)]
    unfitted = tuple(outcome for outcome in outcomes.values() if isinstance(outcome, NoFit))
    if not fits:
        reason = f"No model could be fitted: {'; '.join(dict.fromkeys(outcome.reason for outcome in unfitted))}."
        return Study(dates, Status.NO_FIT, reason, notes, _describe(rates, with_unit_roots=False), unfitted=unfitted)
    candidates = tuple(examine(fit, outcomes["ckls"], rules.significance) for fit in fits)
    choice = select(candidates, rules.criterion)
    status = Status.OK if choice.passes else ShortRateStatus.NONE_PASSES
    descriptions = _describe(rates, with_unit_roots=True)
    study = Study(dates, status, choice.reason, notes, descriptions, candidates, unfitted, choice.fit)
    # A wild last fixing can leave no model to choose, which is just when it must be noticed.
    study = replace(study, surprises=tuple(recent_surprises(choice.fit or fits[0], dates)))
    if choice.fit is None:
        return study
    rng = np.random.default_rng(seed)
    study = _with_forecasts(study, choice.fit, series, rules.confidence, rng)
    return _with_cautions(_with_holdout(study, choice.fit, series, rng), rules.significance)


def fit_all(sample: Sample) -> dict[str, Fit | NoFit]:
    outcomes: dict[str, Fit | NoFit] = {}
    for name, model in MODELS.items():
        outcomes[name] = fit_model(model, sample, _nested_fits(name, outcomes))
    return outcomes


def _nested_fits(name: str, outcomes: dict[str, Fit | NoFit]) -> list[Fit]:
    """The fits of the models that this one nests; for one that has no fit, those that it nests in turn."""
    fits = []
    for simpler in MODELS[name].nests:
        outcome = outcomes[simpler]
        fits += [outcome] if isinstance(outcome, Fit) else _nested_fits(simpler, outcomes)
    return fits


def _consecutive(series: Series, dates: Dates, rates: Floats) -> tuple[Dates, Floats, tuple[str, ...]]:
    """The business-day fixings after the last long gap, since a change across one would pass for a day's."""
    business = series.calendar.is_business_day(dates)
    # Rounding removes the last bits, in which a rate read in percent differs from the same rate read as a decimal.
    dates, rates = dates[business], np.round(rates[business], 12)
    gaps = np.flatnonzero(series.calendar.count(dates[:-1], dates[1:]) - 1 > MAX_GAP_DAYS)
    if not len(gaps):
        return dates, rates, ()
    start = gaps[-1] + 1
    note = f"There are no fixings between {dates[start - 1]} and {dates[start]}, so the {start} before are left out."
    return dates[start:], rates[start:], (note,)


def _refusal(rates: Floats, rules: Rules) -> tuple[str, str] | None:
    if len(rates) < MIN_FIXINGS_LEVEL:
        return Status.TOO_SHORT, f"A study needs {MIN_FIXINGS_LEVEL} fixings and there are {len(rates)}."
    changes = np.diff(rates)
    if not selection.varies(rates):
        return ShortRateStatus.CONSTANT, "The rate never changes, so it has no volatility to model."
    if (unchanged := np.mean(changes == 0)) > rules.max_unchanged_share:
        reason = f"The rate is unchanged on {unchanged:.0%} of days: it moves by steps, not as these models do."
        return ShortRateStatus.PINNED, reason
    if changes.std() < 1e-11:
        reason = "The rate changes by the same amount every day, so it has no volatility to model."
        return ShortRateStatus.CONSTANT, reason
    return None


def _describe(rates: Floats, with_unit_roots: bool) -> tuple[Description, ...]:
    if len(rates) < 3:
        return ()
    descriptions = []
    for name, values in (("rate_statistics", rates), ("change_statistics", np.diff(rates))):
        tests = [selection.jarque_bera(values)] if selection.varies(values) else []
        if with_unit_roots:
            tests += selection.unit_root_tests(values)
        descriptions.append(Description(name, tuple(selection.describe(values)), tuple(tests)))
    return tuple(descriptions)


def _with_forecasts(study: Study, fit: Fit, series: Series, confidence: float, rng: np.random.Generator) -> Study:
    last = study.dates[-1]
    ahead = series.calendar.business_days(last + ONE_DAY, last + 2 * max(DEPOSIT_TERMS) * ONE_DAY)
    return replace(
        study,
        forecast=forecast(fit, ahead[:HORIZON_DAYS], confidence, rng),
        deposits=tuple(deposit_prices(series, ahead, expected_rates(fit, len(ahead)))),
    )


def _with_holdout(study: Study, fit: Fit, series: Series, rng: np.random.Generator) -> Study:
    if halves := selection.halves_stability(fit):
        study = replace(study, stability=(halves,))
    else:
        study = _noted(study, f"The halves are not compared: {fit.model.name} cannot be fitted on each.")
    no_test = "There is no out-of-sample test"
    if len(study.dates) < 2 * HORIZON_DAYS:
        return _noted(study, f"{no_test}, which needs {2 * HORIZON_DAYS} fixings.")
    early = refit(fit, fit.sample.part(None, -HORIZON_DAYS))
    if isinstance(early, NoFit) or early.largest_mean_root > _FAST_EXPLOSION:
        reason = early.reason if isinstance(early, NoFit) else "the rate explodes"
        return _noted(study, f"{no_test}: without the last {HORIZON_DAYS} days, {reason}.")
    return replace(
        study,
        stability=(selection.holdout_stability(fit, early), *study.stability),
        holdout_origin=study.dates[-HORIZON_DAYS - 1],
        comparisons=tuple(compare(early, fit.sample, study.dates, series, rng)),
    )


def _with_cautions(study: Study, significance: float) -> Study:
    """Notes unstable parameters, and forecasts worse than no change. The paper's checks look at neither."""
    for test in study.stability:
        if test.name == "stability_halves" and test.p_value < significance:
            study = _noted(study, f"Parameters differ between the halves of the sample (p = {test.p_value:.2g}).")
    errors = {each.method: each.rmse for each in study.comparisons if each.rmse and each.horizon_days == HORIZON_DAYS}
    if errors.get("model", 0) > errors.get("no_change", 0) + 1e-5:
        model, naive = (1e4 * errors.get(method, 0) for method in ("model", "no_change"))
        study = _noted(study, f"Out of sample, no change did better: RMSE {naive:.1f} bp against {model:.1f}.")
    return study


def _noted(study: Study, note: str) -> Study:
    return replace(study, notes=(*study.notes, note))
