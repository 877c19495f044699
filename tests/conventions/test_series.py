import pandas as pd
import pytest

from ratecore.conventions.idi import IDI_BASE_DATES, rebuild_idi
from ratecore.conventions.markets import MARKETS, SERIES


@pytest.mark.parametrize(
    ("series", "date", "known"),
    [
        ("usd.effr", "2024-07-03", "2024-07-05"),
        ("usd.effr", "2024-07-06", "2024-07-08"),
        ("usd.fedfunds", "2024-02-01", "2024-03-01"),
        ("usd.cpi", "2024-02-01", "2024-03-20"),
        ("brl.idi2009", "2024-02-01", "2024-02-01"),
        ("cop.uvr", "2024-02-15", "2024-01-15"),
        ("cop.uvr", "2024-02-16", "2024-02-15"),
    ],
)
def test_when_a_value_is_known(series, date, known):
    assert str(SERIES[series].available_on([date])[0]) == known


def test_each_market_names_series_of_its_own_currency():
    for market in MARKETS.values():
        for name in filter(None, [market.overnight_series, market.index_series]):
            assert SERIES[name].currency == market.currency


@pytest.mark.parametrize(
    ("index", "date", "published"),
    [
        ("brl.idi2003", "2014-12-12", 427786.90),
        ("brl.idi2009", "2014-12-12", 173700.94),
        ("brl.idi2009", "2015-01-02", 174685.75),
    ],
)
def test_the_idi_is_b3s_to_the_cent(data, index, date, published):
    cdi = pd.read_csv(data / "br" / "bcdata.sgs.12.csv", sep=";", decimal=",")
    annual = (1 + cdi["valor"] / 100) ** 252 - 1
    days, levels = rebuild_idi(pd.to_datetime(cdi["data"], dayfirst=True).to_numpy(), annual, IDI_BASE_DATES[index])
    assert levels[days.astype(str) == date].tolist() == [published]


def test_the_idi_stops_at_a_missing_fixing():
    days, levels = rebuild_idi(["2009-01-02", "2009-01-06"], [0.1, 0.1], "2009-01-02")
    assert days.astype(str).tolist() == ["2009-01-02", "2009-01-05"]
    assert levels.tolist() == [100000, round(100000 * 1.1 ** (1 / 252), 2)]
