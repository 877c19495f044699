import numpy as np
import pandas as pd
import pytest

from ratecore.pipeline.planner import Span, plan, read_ledgers
from ratecore.steps.risk.rows import TABLES
from ratecore.steps.stages import STEPS
from ratecore.store.schema import schema
from tests.simulated_desk import CAP, DATES, SETTINGS, SWAP, bond, load, overnight, positions, rates

LIMITS = """
[risk.positions]
standing = ["desk/hedges"]
[risk.limits.desk]
var = 1e9
stress_loss = 1000
[risk.limits."desk/bonds"]
dv01 = 35_000
[risk.limits."desk/bond"]
var = 1
[risk.stress.shifts.tilt]
rates_bp = {"10Y" = 100, "2Y" = 0}
"""
BOOK = (
    positions(18, bond(), bond(name="short", maturity=DATES[45]), SWAP, CAP),
    positions(47, bond(notional=2e7)),
)


def due(desk, subject="desk"):
    """The rows of `DATES` that the next run would compute."""
    with desk.workspace.store.snapshot() as store:
        (risk,) = (step for step in STEPS if step.name == "risk")
        declared = risk.declare(risk.context(desk.workspace.settings, store), subject)
        ledger = read_ledgers(store, [risk])["risk"][subject]
        return DATES.searchsorted(plan(declared, ledger, Span()).due.dates).tolist()


def on(row):
    return f"date = '{DATES[row]}'"


@pytest.fixture(scope="module")
def run(make_desk):
    desk = make_desk()
    load(desk, rates(), overnight(), *BOOK, settings=LIMITS)
    return desk


@pytest.mark.parametrize("table", [table for table in TABLES if table not in ("quote_sensitivities", "_factor_moves")])
def test_each_table_has_rows_and_keeps_its_key(run, table):
    found = run.sql(f"FROM {table}")
    assert len(found) and not found.duplicated(list(schema().tables[table].key)).any()
    assert found.status.notna().all() and found.provisional.notna().all()


def test_one_figure_a_day_is_official_and_short_history_is_a_status(run):
    official = run.sql("FROM risk WHERE official AND portfolio = 'desk' ORDER BY date")
    assert official.date.to_numpy().astype("datetime64[D]").tolist() == DATES[18:].tolist()
    assert set(zip(official.method, official.confidence, official.horizon_days, strict=True)) == {("fhs", 0.95, 1)}
    assert official.status.tolist() == ["too_little_history"] * 2 + ["ok"] * 30
    assert official["var"].isna().tolist() == [True] * 2 + [False] * 30
    assert set(run.rows("SELECT portfolio, parent FROM risk")) == {
        ("desk", None),
        ("desk/bonds", "desk"),
        ("desk/hedges", "desk"),
    }


@pytest.mark.parametrize("table", ["position_contributions", "subportfolio_contributions", "key_rate_contributions"])
def test_contributions_add_up_to_the_official_figures(run, table):
    found = run.sql(
        f"""SELECT sum(part.var) AS var, sum(part.es) AS es, risk.var AS whole_var, risk.es AS whole_es
            FROM {table} AS part JOIN risk USING (date, portfolio)
            WHERE official GROUP BY date, portfolio, risk.var, risk.es"""
    )
    assert found[["var", "es"]].to_numpy() == pytest.approx(found[["whole_var", "whole_es"]].to_numpy(), rel=1e-7)


def test_positions_key_rates_and_children_add_up_to_the_totals(run):
    [(pv, dv01)] = run.rows(f"SELECT pv, dv01 FROM portfolio_totals WHERE {on(30)} AND portfolio = 'desk'")
    assert run.rows(f"SELECT sum(pv), sum(dv01) FROM valuations WHERE {on(30)}") == [pytest.approx((pv, dv01))]
    assert run.rows(f"SELECT sum(dv01) FROM key_rates WHERE {on(30)} AND parent IS NULL") == [pytest.approx((dv01,))]
    for table, figure in (("daily_pnl", "hypothetical"), ("stress_results", "pnl * (kind != 'historical')::INT")):
        sums = run.rows(f"SELECT sum({figure}) FROM {table} WHERE {on(30)} GROUP BY parent")
        assert sums[0] == pytest.approx(sums[1])


def test_pnl_reconciles_with_the_values(run):
    values = run.sql("FROM portfolio_totals WHERE portfolio = 'desk/bonds' ORDER BY date").pv.to_numpy()
    pnl = run.sql("FROM daily_pnl WHERE portfolio = 'desk/bonds' ORDER BY date")
    causes = pnl[["level", "slope", "curvature", "spread", "volatility", "rest"]].sum(axis=1)
    assert causes.to_numpy() == pytest.approx(pnl.hypothetical.to_numpy()) and set(pnl.status) == {"ok"}
    cash = (pnl.hypothetical + pnl.carry + pnl.remarking).to_numpy() - np.diff(values)
    assert cash[:28] == pytest.approx(np.where(np.arange(19, 47) == 44, 1.015e7, 0), abs=1e-5)  # settles on row 45
    assert pnl.carry.between(500, 10_000).all()


def test_the_change_in_var_is_the_markets_until_the_positions_change(run):
    changes = run.sql("FROM var_changes WHERE portfolio = 'desk/bonds' ORDER BY date")
    var = run.sql("FROM risk WHERE official AND portfolio = 'desk/bonds' ORDER BY date")["var"].dropna().to_numpy()
    assert changes.change.to_numpy() == pytest.approx(np.diff(var))
    assert changes.positions.tolist() == pytest.approx([0] * 26 + [var[27] / 2] + [0] * 2)


def test_var_is_the_worst_of_thirty_dated_scenarios(run):
    worst = run.sql(f"FROM worst_scenarios WHERE {on(40)} AND portfolio = 'desk' ORDER BY rank")
    [(var,)] = run.rows(f"SELECT var FROM risk WHERE {on(40)} AND portfolio = 'desk' AND official")
    assert worst.pnl[0] == -var and worst.pnl.is_monotonic_increasing
    assert set(worst.scenario_date.to_numpy().astype("datetime64[D]")) < set(DATES[11:41])


def test_limits_and_their_alerts(run):
    states = "SELECT measure, state FROM limit_checks WHERE {} ORDER BY measure"
    assert run.rows(states.format(on(18))) == [("dv01", "within"), ("stress_loss", "breach"), ("var", "unknown")]
    assert run.rows(states.format(on(49))) == [("dv01", "warning"), ("stress_loss", "breach"), ("var", "within")]
    alerts = dict(run.rows(f"SELECT kind, message FROM alerts WHERE {on(47)}"))
    [(worst,)] = run.rows(f"SELECT arg_min(scenario, pnl) FROM stress_results WHERE {on(47)} AND portfolio = 'desk'")
    assert "desk is over its stress loss limit" in alerts["limit_breach"] and f"is {worst}." in alerts["limit_breach"]
    assert "of 35,000. The largest part is long" in alerts["limit_warning"]
    assert "a limit on desk/bond, which does not exist; the nearest is desk/bonds" in alerts["unused_setting"]
    assert not run.rows("FROM alerts WHERE kind IN ('incomplete', 'no_risk', 'stale_curve')")


def test_night_by_night_equals_the_backfill(run, desk):
    load(desk, rates(rows=range(46)), overnight(last=DATES[44]), BOOK[0], settings=LIMITS, compute=False)
    desk.compute("curves", "models", "risk", first=DATES[45])
    for row in (46, 47):
        files = rates(rows=[row]), overnight(DATES[row - 1], DATES[row - 1]), *BOOK[1 : row - 45]
        load(desk, *files, settings=LIMITS, compute=False)
        assert due(desk) == list(range(18, 45))
        desk.compute("curves", "models", "risk", first=DATES[row])
    for table in TABLES:
        key = ", ".join(schema().tables[table].key)
        days = f"date BETWEEN '{DATES[45]}' AND '{DATES[47]}'"
        query = f"SELECT * EXCLUDE (_version) FROM stored.{table} WHERE {days} ORDER BY {key}"
        pd.testing.assert_frame_equal(desk.sql(query), run.sql(query), rtol=1e-8, atol=1e-6)


def test_only_what_rests_on_a_change_is_due(desk):
    other = positions(44, bond("other"))
    load(desk, rates(), overnight(), positions(44, bond(), SWAP), positions(46, bond()), positions(47, bond()), other)
    assert due(desk) == due(desk, "other") == []
    desk.configure(SETTINGS + "[risk.limits.other]\nvar = 1")
    assert (due(desk), due(desk, "other")) == ([], list(range(44, 50)))
    load(desk, positions(46, bond(notional=1)), compute=False)
    assert due(desk) == [46, 47]
    load(desk, f"date,series,rate_pct\n{DATES[48]},usd.effr,2.5", compute=False)
    assert (due(desk), due(desk, "other")) == ([46, 47, 49], [])


@pytest.fixture(scope="module")
def troubled(make_desk):
    """usd.par lacks row 40 and, on row 45, its 30-year rate. usd.gsw lacks rows 42 and on."""
    desk = make_desk()
    par = rates(rows=[row for row in range(50) if row != 40], without={(45, "30Y")})
    book = positions(
        38,
        *(bond("single"), bond("pair"), bond("pair", "other", curve="usd.gsw"), bond("desk/bonds"), SWAP),
        *(bond("euro", curve="eur.aaa"), bond("closing"), bond("matured", maturity=DATES[42])),
    )
    closed, reopened = f"as_of,portfolio\n{DATES[43]},closing", positions(47, bond("closing"))
    load(desk, par, rates("usd.gsw", range(42)), book, closed, reopened)
    return desk


def statuses(desk, table, portfolio):
    official = " AND official" if table == "risk" else ""
    found = desk.rows(f"SELECT date, status FROM {table} WHERE portfolio = ?{official} ORDER BY date", portfolio)
    return {DATES.tolist().index(date): status for date, status in found}


def test_a_day_without_a_curve_has_no_figures_and_the_next_spans_it(troubled):
    assert statuses(troubled, "risk", "single") == {**dict.fromkeys(range(38, 50), "ok"), 40: "missing_curve"}
    assert troubled.rows(f"SELECT DISTINCT var, es FROM risk WHERE {on(40)} AND portfolio = 'single'") == [(None, None)]
    pnl = "SELECT previous_date, hypothetical IS NULL, status FROM daily_pnl WHERE portfolio = 'single' AND "
    assert troubled.rows(pnl + on(40)) == [(DATES[39].item(), True, "missing_curve")]
    assert troubled.rows(pnl + on(41)) == [(DATES[39].item(), False, "ok")]
    assert troubled.rows("SELECT date FROM alerts WHERE kind = 'no_risk' AND subject = 'single'") == [
        (DATES[40].item(),)
    ]


def test_a_curve_that_lags_another_is_stale_for_three_days_and_then_missing(troubled):
    stale, lacking = dict.fromkeys((40, 42, 43, 44), "stale_curve"), dict.fromkeys(range(45, 50), "incomplete")
    assert statuses(troubled, "risk", "pair") == {**dict.fromkeys((38, 39, 41), "ok"), **stale, **lacking}
    assert troubled.rows(f"SELECT count(var) FROM risk WHERE {on(43)} AND portfolio = 'pair' AND horizon_days = 1") == [
        (8,)
    ]


def test_a_position_without_fixings_is_named(troubled):
    assert [statuses(troubled, "risk", name)[39] for name in ("desk", "desk/bonds", "desk/hedges")] == [
        "incomplete",
        "ok",
        "incomplete",
    ]
    assert statuses(troubled, "daily_pnl", "desk")[39] == "incomplete"
    found = troubled.rows(f"SELECT pv, status, message FROM valuations WHERE {on(39)} AND id = 'swap'")
    assert found == [(None, "not_valued", "usd.effr lacks fixings for its running period")]
    [(message,)] = troubled.rows(f"SELECT message FROM alerts WHERE {on(39)} AND kind = 'incomplete'")
    assert "lack 1 of 2 positions (swap in desk/hedges: usd.effr lacks fixings" in message


def test_a_book_on_a_curve_with_no_data_is_not_passed_over(troubled):
    assert statuses(troubled, "risk", "euro") == {38: "missing_curve"}
    assert "no eur.aaa curve" in troubled.rows("SELECT message FROM alerts WHERE subject = 'euro'")[0][0]


def test_a_closed_or_matured_portfolio_ends_with_its_last_pnl(troubled):
    assert list(statuses(troubled, "risk", "closing")) == [38, 39, 40, 41, 42, 47, 48, 49]
    assert list(statuses(troubled, "daily_pnl", "closing")) == [39, 40, 41, 42, 43, 48, 49]
    assert max(statuses(troubled, "risk", "matured")) == 40
    assert statuses(troubled, "daily_pnl", "matured") == {39: "ok", 40: "missing_curve", 41: "ok"}


def test_a_vanished_tenor_changes_the_mark_and_not_the_pnl(troubled, run):
    query = "FROM daily_pnl WHERE portfolio = 'desk/bonds' AND date BETWEEN ? AND ? ORDER BY date"
    found, whole = (desk.sql(query, DATES[45], DATES[46]) for desk in (troubled, run))
    assert found.remarking[0] == pytest.approx(-found.remarking[1], rel=0.1) and abs(found.remarking[0]) > 5000
    assert found.hypothetical.to_numpy() == pytest.approx(
        whole.hypothetical.to_numpy(), abs=0.3 * abs(found.remarking[0])
    )
