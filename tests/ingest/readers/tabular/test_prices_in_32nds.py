"""Prices as Treasury dealers and the futures exchange write them."""

import pytest

from ratecore.ingest.readers.tabular.numbers import AMOUNT, IMPOSSIBLE, PRICE, column_readings


@pytest.mark.parametrize(
    ("text", "ticks"),
    [
        *[(text, 16) for text in ("99-16", "99'16", "99:16", "99'160", "99’160", "99–16", "99 16/32", "99 1/2")],
        *[(text, 16.5) for text in ("99-16+", "99-164", "99'165", "99-16½", "99-16 1/2", "99-16.5", "99 33/64")],
        *[(text, 16.75) for text in ("99-166", "99'167", "99-16 ¾", "99-16\xa03/4", "99-16,75")],
        ("９９－１６＋", 16.5),
        ("99-162", 16.25),
        ("99-165", 16.625),
        ("99'168", 16.875),
        ("99-00", 0),
        ("99-31+", 31.5),
    ],
)
def test_a_price_in_32nds_is_the_same_under_either_decimal_mark(text, ticks):
    assert column_readings([text], PRICE).tolist() == [[99 + ticks / 32] * 2]


@pytest.mark.parametrize(
    "text", ["99-32", "99'500", "99-5", "99-169", "99-16++", "99 160", "1'000", "99 33/32", "99-1600"]
)
def test_what_is_not_quite_a_price_in_32nds_is_no_number(text):
    assert column_readings([text], PRICE).tolist() == [[IMPOSSIBLE] * 2]


def test_decimal_prices_may_stand_beside_them_and_amounts_keep_the_swiss_mark():
    assert column_readings(["99-16", "101.25", "98.5%"], PRICE)[:, 0].tolist() == [99.5, 101.25, 98.5]
    assert column_readings(["99'160"], AMOUNT).tolist() == [[99160, 99160]]
