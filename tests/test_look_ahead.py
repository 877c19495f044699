"""One evening's results, from only what was published by then, are those of a run that had the later days too."""

import pandas as pd
import pytest

from ratecore.demo.workspace import simulated_files
from tests.results import assert_same, dated_views, results

DOLLARS = ("treasury_prices", "dollar_fixings", "dollar_price_index", "month_end_curves", "dollar_positions")
SETTINGS = """
short_rate.enabled = false  # a study, which is made for the newest date only
term_premium.factors = 3
real_rate.series."usd.fedfunds".price_index = ["usd.cpi"]
"""


def ingest_until(desk, files, evening):
    all_series, paths = desk.workspace.settings.all_series, []
    for name, frame in files.items():
        known = frame["as_of" if "as_of" in frame else "date"].astype("datetime64[s]").to_numpy().copy()
        for series, rows in frame.groupby("series").indices.items() if "series" in frame else ():
            known[rows] = all_series[series].available_on(known[rows])
        if (known <= evening).any():
            paths.append(desk.write(f"{name}.csv", frame[known <= evening].to_csv(index=False)))
    desk.ingest(*paths)


def assert_no_look_ahead(desk, files, evening, with_hindsight):
    desk.configure((with_hindsight.root / "ratecore.toml").read_text())
    ingest_until(desk, files, evening)
    desk.compute("curves", "models", "risk", first=evening.date(), last=evening.date())

    # The first three need earlier days' results, which a run of one day does not make; fixings are known a day late.
    left_out = ("backtest", "method_ranking", "factor_pnl", "fixings", "real_rates")
    views = [view for view in dated_views() if not view.name.startswith(left_out)]
    ours = results(desk, evening, evening, views)
    assert all(len(ours[name]) for name in ("risk", "covariances", "term_premia", "daily_pnl"))
    assert ours["risk"].dropna(subset="var")["method"].nunique() == 7
    assert_same(ours, results(with_hindsight, evening, evening, views))
    return ours


def test_no_dollar_result_looks_ahead(make_desk):
    """The first evening of a month, when models are estimated anew, against a run that goes on to the demo's shock."""
    evening, files = pd.Timestamp("2025-12-01"), {name: f for name, f in simulated_files().items() if name in DOLLARS}
    files["treasury_prices"] = files["treasury_prices"].loc[lambda prices: pd.to_datetime(prices["date"]) >= "2024-10"]
    later = make_desk()
    later.configure(SETTINGS)
    ingest_until(later, files, pd.Timestamp("2026-12-31"))
    later.compute("curves", "models", "risk", first=evening.date())
    assert_no_look_ahead(make_desk(), files, evening, later)


@pytest.mark.long
def test_no_result_of_any_model_looks_ahead(demo, desk):
    ours = assert_no_look_ahead(desk, simulated_files(), pd.Timestamp("2025-12-01"), demo)
    assert len(ours["model_parameters"])


def test_no_result_across_currencies_inflation_and_credit_looks_ahead(demo, desk):
    files = {name: frame for name, frame in simulated_files().items() if name != "actual_pnl"}
    wanted = ("treasury_prices", "dollar_fixings", "swap_rates", "real_rates", "euro_rates", "exchange_rates")
    evening, names = pd.Timestamp("2025-12-19"), (*wanted, "credit_spreads", "unadjusted_prices", "fund_positions")
    desk.configure('portfolios.fund.currency = "USD"\nshort_rate.enabled = false')
    ingest_until(desk, {name: files[name] for name in names}, evening)
    desk.compute("curves", "models", "risk", first=evening.date(), last=evening.date())
    for view in ("valuations", "risk", "risk_by_class", "daily_pnl", "pnl_by_class"):
        sql = f"FROM {view} WHERE date = '2025-12-19' AND portfolio LIKE 'fund%' ORDER BY ALL"
        assert len(desk.sql(sql)) > 3
        pd.testing.assert_frame_equal(desk.sql(sql), demo.sql(sql), rtol=1e-6, obj=view)
