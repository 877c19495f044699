import numpy as np
import pytest

from ratecore.cli.short_rate_output import flat_rows
from ratecore.conventions.markets import SERIES
from ratecore.models.short_rate.catalogue import MODELS
from ratecore.models.short_rate.selection import select
from ratecore.models.short_rate.study import Rules, run_study
from tests.simulated_short_rate import GARCH, MEAN, simulate

EURO = SERIES["eur.estr"]


def days(count):
    return EURO.calendar.add(np.datetime64("2015-01-02"), np.arange(count))


def study_of(rates, dates=None, **rules):
    return run_study(EURO, days(len(rates)) if dates is None else dates, rates, Rules(**rules), seed=1)


def figures(study):
    return {(model, name): value for model, name, value, _ in flat_rows(study)}


def test_colombian_log_likelihoods(colombia):
    """Reference values from a prototype that shares no code with this package."""
    found = figures(colombia)
    assert (len(colombia.dates), colombia.chosen.sample.size) == (1422, 1419)
    for model, expected in {"vasicek": 7403.34, "cir": 7490.82, "ckls": 7537.43}.items():
        assert found[model, "loglik"] == pytest.approx(expected, abs=0.01)
    for model, expected in {"garch": 7682.6, "tgarch": 7685.4, "egarch": 7672.9, "apgarch": 7685.9}.items():
        assert found[model, "loglik"] == pytest.approx(expected, abs=0.1)
    assert found["ckls", "gamma"] == pytest.approx(1.245, abs=5e-4)


def test_no_model_fits_worse_than_one_it_nests(colombia):
    loglik = {candidate.name: candidate.fit.loglik for candidate in colombia.candidates}
    assert set(loglik) == set(MODELS)
    for name, model in MODELS.items():
        assert all(loglik[name] >= loglik[simpler] - 1e-6 for simpler in model.nests)
        assert not model.fixed or loglik[name] <= loglik["ckls"]


def test_what_reproduces_of_the_paper(colombia):
    found = figures(colombia)
    # Table 7, EGARCH with asymmetry: each within one of the paper's standard errors.
    for name, value, error in (("beta1", -0.012, 0.004), ("beta2", -0.342, 0.052), ("beta3", -0.081, 0.040)):
        assert found["egarch", name] == pytest.approx(value, abs=error)
    # Table A2: CKLS leaves no autocorrelation in the residuals, and plenty in their squares.
    assert found["ckls", "ljung_box_5_p_value"] > 0.05 > 1e-6 > found["ckls", "ljung_box_squares_5_p_value"]
    # Table 12: the observed means over six and two months, and the model ahead of history.
    assert found["garch", "holdout_rate_126d_observed"] == pytest.approx(0.0693, abs=2e-4)
    assert found["garch", "holdout_rate_42d_observed"] == pytest.approx(0.0661, abs=2e-4)
    assert found["garch", "holdout_rate_126d_model_rmse"] < found["garch", "holdout_rate_126d_historical_mean_rmse"]


def test_it_says_so_when_no_model_passes(colombia):
    assert (colombia.status, colombia.selected, colombia.chosen.model.name) == ("none_passes", None, "garch")
    assert colombia.reason.startswith("No model passes the checks.")
    assert "squared residuals are autocorrelated" in colombia.reason


@pytest.mark.parametrize(
    ("name", "form", "truth"),
    [
        ("garch", "QUADRATIC", GARCH),
        ("egarch", "LOG", MEAN | {"c0": -1.4, "c1": 0.9, "b1": 0.3, "a1": 0.15}),
        ("cir", "LEVEL", MEAN | {"sigma2": 4e-4, "gamma": 0.5}),
    ],
)
def test_the_simulated_model_is_selected(name, form, truth):
    study = study_of(simulate(form, truth, 3000, seed=11))
    assert (study.status, study.selected) == ("ok", name)
    assert study.reason.startswith(f"{name} has the lowest BIC")


def test_the_criterion_decides(colombia):
    """tgarch gains 2.8 in log-likelihood for one more parameter, which costs 1 by AIC and ln(1419) / 2 = 3.6 by BIC."""
    pair = [each for each in colombia.candidates if each.name in ("garch", "tgarch")]
    assert [select(pair, criterion).fit.model.name for criterion in ("aic", "bic")] == ["tgarch", "garch"]


DAY = np.arange(300)
WALK = 0.05 + np.random.default_rng(0).normal(0, 1e-4, 300).cumsum()
FITTED = {"ok", "none_passes"}
AWKWARD = {
    "none": (WALK[:0], {"too_short"}),
    "one": (WALK[:1], {"too_short"}),
    "59": (WALK[:59], {"too_short"}),
    "100": (WALK[:100], FITTED),
    "constant": (np.full(300, 0.05), {"constant"}),
    "zero": (np.zeros(300), {"constant"}),
    "line": (0.01 + 1e-5 * DAY, {"constant"}),
    "steps": (0.01 + 0.0025 * (DAY // 30), {"pinned"}),
    "alternating": (0.01 + 1e-3 * (DAY % 2), {"no_fit"}),
    "sine": (0.02 + 0.01 * np.sin(DAY / 9), {"no_fit"}),
    "touches zero": (np.where(DAY == 100, 0, WALK), FITTED),
    "below -100%": (-25 * WALK, FITTED),
    "percent in the middle": (np.where(DAY == 150, 5, WALK), FITTED),
    "percent at the end": (np.where(DAY == 299, 5, WALK), FITTED),
    "freezes": (np.where(DAY > 150, WALK[150], WALK), FITTED),
}


@pytest.mark.parametrize(("rates", "statuses"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_series_give_numbers_or_a_status(rates, statuses):
    study = study_of(rates)
    assert study.status in statuses
    assert len(study.candidates) + len(study.unfitted) in (0, 19)
    for _, name, value, std_error in flat_rows(study):
        assert np.isfinite(value) and (std_error is None or 0 < std_error < np.inf), name


def test_a_wild_last_fixing_is_noticed_whatever_it_does_to_the_models():
    assert study_of(np.where(DAY == 299, 5, WALK)).surprises[-1].deviations > 1000


def test_only_fixings_after_a_long_gap_are_used():
    dates = np.delete(days(150), slice(50, 70))
    study = study_of(WALK[:130], dates)
    assert list(study.dates) == list(dates[50:])
    assert f"between {dates[49]} and {dates[50]}, so the 50 before are left out" in study.message
