import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from pydantic import ValidationError

from ratecore.conventions.markets import MARKETS
from ratecore.errors import UsageError
from ratecore.settings.load import settings_from
from ratecore.settings.markets import MarketSettings, SeriesSettings, markets_of, series_of
from ratecore.settings.root import Settings


def test_a_new_market_needs_only_settings():
    section = MarketSettings(currency="mxn", calendar="mx", frequency=2, settlement_lag=1, holidays=["2024-09-17"])
    market = markets_of({"mxn.bonos": section})["mxn.bonos"]
    assert (market.currency, market.compounding) == ("MXN", "semiannual")
    assert str(market.settlement_date("2024-09-13")) == "2024-09-18"  # past Independence Day and the extra holiday
    assert market.trading_calendar == market.calendar


def test_a_preset_keeps_what_is_not_changed():
    markets = markets_of({"brl.di": MarketSettings(settlement_lag=1)})
    assert markets == MARKETS | {"brl.di": replace(MARKETS["brl.di"], settlement_lag=1)}


def test_a_new_series():
    series = series_of({"mxn.tiie": SeriesSettings(calendar="MX", publication_lag=2)})["mxn.tiie"]
    assert str(series.available_on("2024-09-13")) == "2024-09-18"


@pytest.mark.parametrize(
    "wrong", [{"calendar": "narnia"}, {"time_zone": "Mars/Olympus"}, {"frequency": 5}, {"currency": "peso"}]
)
def test_wrong_values_are_refused(wrong):
    with pytest.raises(ValidationError):
        MarketSettings(**wrong)


@pytest.mark.parametrize(
    ("name", "currency", "cause"),
    [("mxn.bonos", None, "needs a currency"), ("a/b", "MXN", "lower-case"), ("usd.sofr", "USD", "share")],
)
def test_wrong_markets_are_refused(name, currency, cause):
    with pytest.raises(UsageError, match=cause):
        markets_of({name: MarketSettings(currency=currency)})


def test_the_manuals_mexican_market_is_shut_on_good_friday():
    manual = (Path(__file__).parents[2] / "docs" / "curves.md").read_text()
    settings = Settings.model_validate(tomllib.loads(manual.split("```toml\n")[1].split("```")[0]))
    days = settings.all_markets["mxn.bonos"].calendar.business_days("2025-04-16", "2025-04-21")
    assert [str(day) for day in days] == ["2025-04-16", "2025-04-21"]


def test_a_users_own_name_keeps_its_meaning_when_a_preset_of_that_name_arrives():
    own = {
        "markets": {"usd.ois": {"currency": "USD"}},
        "series": {"eur.euribor6m": {"currency": "EUR"}, "usd.tips": {}},
    }
    settings = settings_from(own, "settings")
    assert not settings.all_markets["usd.ois"].swap_curve and "usd.tips" not in settings.all_markets
    assert settings.all_series["eur.euribor6m"].term_months is None


def test_a_real_curve_needs_its_nominal_one():
    with pytest.raises(UsageError, match="nominal_curve in GBP"):
        settings_from({"markets": {"gbp.linked": {"currency": "GBP", "index_series": "usd.cpi"}}}, "settings")
