from typing import get_args

import pytest

from ratecore.conventions.day_counts import DayCount, day_count_named


@pytest.mark.parametrize("name", get_args(DayCount))
def test_our_own_names_are_read_in_any_case(name):
    assert day_count_named(name) == day_count_named(f" {name.lower()} ") == name


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Actual/Actual", "ACT/ACT"),
        ("Actual/Actual (ICMA)", "ACT/ACT ICMA"),
        ("ACT_ACT_ISDA", "ACT/ACT ISDA"),
        ("A360", "ACT/360"),
        ("Actual/365 (Fixed)", "ACT/365"),
        ("ACT/365.FIXED", "ACT/365"),
        ("Act/365F", "ACT/365"),
        ("Thirty360", "30/360"),
        ("30/360 US", "30U/360"),
        ("30/360 (Bond Basis)", "30A/360"),
        ("ISMA-30/360", "30E/360"),
        ("30E/360.ISDA", "30E/360 ISDA"),
        ("DU/252", "BUS/252"),
    ],
)
def test_usual_spellings(text, name):
    assert day_count_named(text) == name


@pytest.mark.parametrize(
    "text", ["", "ACT", "ACT/365L", "ACT/364", "30E+/360", "ACT/ACT AFB", "ACT/365 ISDA", "30/365"]
)
def test_a_day_count_that_we_lack_is_not_taken_for_a_near_one(text):
    assert day_count_named(text) is None
