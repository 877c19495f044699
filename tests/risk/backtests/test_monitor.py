"""The watch on a VaR, on simulated P&L."""

import numpy as np
from scipy.stats import norm

from ratecore.risk.backtests.monitor import TOO_FEW, TOO_MANY, alarms


def hits(days, var=1.0, seed=18):
    return np.random.default_rng(seed).standard_normal(days) < var * norm.ppf(0.01)


def test_a_correct_var_seldom_raises_an_alarm_and_never_on_four_exceptions():
    raised = list(alarms(hits(250_000), 0.01, TOO_MANY))
    assert 0 < len(raised) / 1000 < 0.02 and min(each.exceptions for each in raised) >= 5
    assert not list(alarms(np.ones(4, bool), 0.01, TOO_MANY))


def test_a_var_that_is_30_percent_too_low_is_caught_within_about_half_a_year():
    delays = np.diff([0, *(each.day for each in alarms(hits(50_000, 0.7), 0.01, TOO_MANY))])
    assert np.median(delays) < 130


def test_a_var_that_is_never_passed_is_noticed():
    # Each day adds ln(0.998 / 0.99), and 5.6 is reached on the 696th.
    assert [each.days for each in alarms(np.zeros(1000, bool), 0.01, TOO_FEW)] == [696]
