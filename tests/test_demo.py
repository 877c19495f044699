from ratecore.store.schema import schema

# These need a person's action, a route for alerts, or a kind of file that the demo does not have.
EMPTY_IN_THE_DEMO = {"alert_acknowledgements", "alert_deliveries", "quote_decisions", "quote_flags", "parameter_quotes"}
EMPTY_IN_THE_DEMO |= {"position_tags", "security_prices", "withdrawals", "volatility_quotes"}
EMPTY_IN_THE_DEMO |= {"sign_offs", "exception_decisions", "net_assets", "fund_var", "fund_tests", "theoretical_pnl"}
EMPTY_IN_THE_DEMO |= {"stressed_var", "basel_capital", "irrbb", "irrbb_by_currency"}
EMPTY_IN_THE_DEMO |= {"frtb_es", "frtb_es_by_horizon", "frtb_desk_tests"}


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


def test_a_class_of_risk_that_did_not_move_has_no_row_of_rounding(demo):
    """The real rate is published monthly, so on most days the cap on it has no P&L of the class inflation."""
    assert demo.rows("FROM pnl_by_class WHERE abs(pnl) < 1e-8") == []
    moved = demo.rows("SELECT date FROM pnl_by_class WHERE portfolio = 'treasury' AND risk_class = 'inflation'")
    assert len(moved) == len({(day.year, day.month) for (day,) in moved}) > 0
