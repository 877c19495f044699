import numpy as np
import pytest

from ratecore.conventions.dates import as_dates
from ratecore.conventions.markets import SERIES
from ratecore.market.fixings import Index

WEEK = {"2023-04-03": 0.04, "2023-04-04": 0.05, "2023-04-05": 0.06, "2023-04-06": 0.07, "2023-04-07": 0.08}


def growth(values, start, end, known_on=None):
    index = Index.of(SERIES["usd.effr"], list(values), np.array(list(values.values())))
    return index.growth(as_dates([start]), end, np.datetime64(known_on or end))[0]


def test_fridays_rate_is_simple_over_the_weekend_even_where_the_source_repeats_it():
    daily = {**WEEK, "2023-04-08": 0.08, "2023-04-09": 0.08}
    assert growth(daily, "2023-04-06", "2023-04-10") == pytest.approx(
        (1 + 0.07 / 360) * (1 + 0.08 * 3 / 360), abs=1e-15
    )


def test_a_day_without_publication_takes_the_fixing_before_it():
    holed = {day: rate for day, rate in WEEK.items() if day != "2023-04-05"}
    assert growth(holed, "2023-04-04", "2023-04-06") == pytest.approx(1 + 0.05 * 2 / 360, abs=1e-15)


def test_a_fixing_is_not_used_before_it_is_published():
    assert growth(WEEK, "2023-04-04", "2023-04-06", known_on="2023-04-05") == pytest.approx(
        1 + 0.05 * 2 / 360, abs=1e-15
    )


@pytest.mark.parametrize(
    ("values", "start", "end"),
    [
        (WEEK, "2023-03-31", "2023-04-05"),
        (WEEK, "2023-04-04", "2023-04-20"),
        ({**WEEK, "2023-04-19": 0.05}, "2023-04-04", "2023-04-20"),
        ({}, "2023-04-04", "2023-04-05"),
    ],
    ids=["before the first", "long after the last", "across a gap", "none"],
)
def test_missing_fixings_give_no_growth(values, start, end):
    assert np.isnan(growth(values, start, end))


def test_a_gap_before_the_period_does_no_harm_and_a_period_that_starts_today_needs_no_fixing():
    assert growth({"2022-01-03": 0.01, **WEEK}, "2023-04-03", "2023-04-04") == pytest.approx(1 + 0.04 / 360, abs=1e-15)
    assert growth({}, "2023-04-04", "2023-04-04") == 1
