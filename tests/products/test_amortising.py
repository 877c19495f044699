from itertools import pairwise

import numpy as np
import pytest

from tests.simulated_book import flat, market_day, pricer_of, trade, trades_of, valued
from tests.standalone import market_of

LOAN = {"coupon": 0.06, "maturity": "2021-12-15", "as_of": "2019-06-12"}  # six payments are left
SINKING = "2018-12-15=20; 2020-06-15=30"


def worth(**terms):
    """At no interest a bond is worth its payments."""
    return valued(trades_of(trade("bond", 100, **LOAN, **terms)), market_day(flat(0.0))).pv[0]


@pytest.mark.parametrize(
    ("terms", "payments"),
    [
        ({"factor": 0.4}, 40 + 6 * 1.2),
        ({"amortisation": "linear"}, 100 + 0.5 * (6 + 5 + 4 + 3 + 2 + 1)),
        ({"amortisation": "linear", "start": "2016-12-15"}, 0.6 * 110.5),  # four of ten are paid
        ({"amortisation": "linear", "start": "2016-12-15", "factor": 1}, 110.5),
        ({"amortisation": "annuity"}, 6 * 3 / (1 - 1.03**-6)),
        ({"amortisation": SINKING}, 80 + 3 * 2.4 + 3 * 1.5),
        ({"amortisation": SINKING, "factor": 0.4}, (80 + 3 * 2.4 + 3 * 1.5) / 2),
        ({"amortisation": "2020-06-17=100"}, 109),  # dated on a later business day
    ],
)
def test_the_payments_of_each_plan(terms, payments):
    assert worth(**terms) == pytest.approx(payments)


def test_a_price_is_of_what_is_outstanding():
    assert worth(factor=0.4, clean_price=90, price_date="2019-06-12") == pytest.approx(0.4 * (90 + 3 * 180 / 182))


@pytest.mark.parametrize("terms", [{"amortisation": "annuity"}, {"amortisation": SINKING}, {"ex_dividend_days": 7}])
def test_all_that_leaves_the_value_is_paid(terms):
    pricer = pricer_of("2019-06-03", id=["a"], **trade("bond", 100, **LOAN, **terms))
    days = [market_of(market_day(flat(0.0), date)) for date in np.datetime64("2019-06-03") + np.arange(0, 950, 4)]
    values = np.array([pricer.price(day).pv[0] for day in days])
    paid = [pricer.paid(before, day)[0] for before, day in pairwise(days)]
    assert -np.diff(values) == pytest.approx(paid, abs=1e-10) and values[-1] == 0 and np.count_nonzero(paid) >= 6
