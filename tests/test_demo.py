import pandas as pd
import pytest

from ratecore.demo.workspace import simulated_files
from ratecore.settings.load import load_settings
from ratecore.store.schema import schema
from tests.results import assert_same, dated_views, results

# These need a person's action, a route for alerts, or published parameters.
EMPTY_IN_THE_DEMO = {"alert_acknowledgements", "alert_deliveries", "quote_decisions", "quote_flags", "parameter_quotes"}


def test_the_demo_fills_every_view_and_keys_are_unique(demo):
    with demo.workspace.store.snapshot() as snapshot:
        for view in schema().public.values():
            key = ", ".join(f'"{name}"' for name in view.key)
            ((rows, keys),) = snapshot.rows(f'SELECT count(*), count(DISTINCT row({key})) FROM "{view.name}"')
            assert rows == keys and (rows or view.name in EMPTY_IN_THE_DEMO), view.name


def test_the_shock_breaches_var_and_a_limit_and_nothing_fails(demo):
    kinds = demo.rows("SELECT kind FROM alerts WHERE date = '2025-12-30' AND subject = 'treasury'")
    assert {("var_exception",), ("limit_breach",)} <= set(kinds)
    assert demo.rows("FROM results WHERE status = 'failed'") == demo.rows("FROM valuations WHERE status <> 'ok'") == []
    assert demo.rows("SELECT count(DISTINCT method) FROM risk WHERE date = '2025-12-30' AND var > 0") == [(7,)]


def test_the_demo_says_that_it_is_simulated(demo):
    assert all(name.startswith("simulated_") for (name,) in demo.rows("SELECT name FROM files"))
    assert "Simulated market" in (demo.root / "reports" / "index.html").read_text()


def test_the_demo_keeps_out_of_a_real_workspace(desk):
    reply = desk.cli("demo", desk.root)
    assert reply.exit_code == 2 and "not a demo" in reply.stderr and not list((desk.root / "inbox").iterdir())


@pytest.mark.long
def test_no_result_of_any_model_looks_ahead(demo, desk):
    """One evening's results, from only what was published by then, are those of the backfill that had everything."""
    evening = pd.Timestamp("2025-12-01")
    desk.configure((demo.root / "ratecore.toml").read_text())
    all_series = load_settings(desk.root / "ratecore.toml").all_series
    paths = []
    for name, frame in simulated_files().items():
        known = frame["as_of" if "as_of" in frame else "date"].astype("datetime64[s]").to_numpy().copy()
        for series, rows in frame.groupby("series").indices.items() if "series" in frame else ():
            known[rows] = all_series[series].available_on(known[rows])
        paths.append(desk.write(f"{name}.csv", frame[known <= evening].to_csv(index=False)))
    desk.ingest(*paths)
    desk.compute("curves", "models", "risk", first=evening.date(), last=evening.date())

    # Backtests need the earlier forecasts, which a run of one day does not make; fixings are known a day late.
    views = [
        view
        for view in dated_views()
        if not view.name.startswith(("backtest", "method_ranking", "fixings", "real_rates"))
    ]
    ours = results(desk, evening, evening, views)
    assert all(len(ours[name]) for name in ("risk", "covariances", "model_parameters", "daily_pnl"))
    assert_same(ours, results(demo, evening, evening, views))
