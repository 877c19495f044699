import pytest
from pydantic import ValidationError

from ratecore.risk.methods import METHODS, covariances_read
from ratecore.risk.rules import Rules
from ratecore.settings.risk import RiskSettings


def rules(**settings):
    return RiskSettings.model_validate(settings).rules


def test_the_defaults_are_the_engines():
    assert rules() == Rules(methods=tuple(METHODS))


def test_the_official_figure_is_always_computed_and_nothing_twice():
    found = rules(methods=["monte_carlo", "monte_carlo"], confidences=[0.9, 0.9], horizons=[10], window_days=100)
    assert (found.methods, found.confidences, found.horizons) == (("fhs", "monte_carlo"), (0.9, 0.99), (1, 10))
    assert (covariances_read(found), found.min_history) == (("direct_ewma",), 100)


def test_stress_is_set_in_basis_points():
    basel = {"cop": {"parallel_bp": 400, "short_bp": 500, "long_bp": 300}}
    found = rules(stress={"basel": basel, "shifts": {"tilt": {"rates_bp": {"10Y": 100, "6M": -25}}}}).stress
    assert (found.basel["COP"].short, found.basel["USD"].short) == pytest.approx((0.05, 0.03))
    assert (found.shifts["tilt"].tenors, found.shifts["tilt"].shifts) == ((0.5, 10), pytest.approx((-0.0025, 0.01)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ["historic"]}, "the nearest is historical"),
        ({"confidences": [99]}, "less than 1"),
        ({"min_days": 600}, "more than window_days"),
        ({"monte_carlo_degrees_of_freedom": 2}, "greater than 2"),
        ({"limits": {"desk": {"var": -1}}}, "greater than 0"),
        ({"stress": {"shifts": {"steepener": {"rates_bp": 1}}}}, "built-in scenario"),
        ({"stress": {"shifts": {"mine": {"rates_bp": {"ten": 1}}}}}, "not a tenor"),
        ({"stress": {"shifts": {"mine": {"rates_bp": {"1Y": 1, "12M": 2}}}}}, "only once"),
    ],
)
def test_a_wrong_setting_is_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        rules(**settings)
