"""Values that exist, but must not pass as sound: implausible terms, old positions, and flows past the curve."""

import shutil

import pytest

from tests.desk import Desk
from tests.simulated_desk import DATES, HEADER, SETTINGS, bond, load, overnight, positions, rates

LIGHT = SETTINGS.replace(', "historical", "direct_ewma", "monte_carlo"', "")


@pytest.fixture(scope="module")
def market(make_desk):
    desk = make_desk()
    load(desk, rates(), overnight())
    return desk


@pytest.fixture
def desk(market, tmp_path):
    return Desk(shutil.copytree(market.root, tmp_path / "desk"))


def run(desk, *files, settings=""):
    desk.configure(LIGHT + settings)
    number = len(list(desk.root.parent.glob("files/*")))
    desk.ingest(*(desk.write(f"book{number + at}.csv", text) for at, text in enumerate(files)))
    desk.compute("risk", first=DATES[40])


def statuses(desk, portfolio):
    """By row of `DATES`, where they are not ok."""
    rows = desk.rows("SELECT date, status FROM risk WHERE official AND portfolio = ? AND status <> 'ok'", portfolio)
    return {DATES.tolist().index(date): status for date, status in rows}


def alerts(desk, kind):
    return desk.rows("SELECT severity, message FROM alerts WHERE kind = ? AND state = 'open' ORDER BY date", kind)


def test_a_term_in_the_wrong_unit_is_questioned_until_it_is_confirmed(desk):
    trades = {
        "decimal": ("bond,usd.par,1e6,0.0225,,2030-08-15,,,", "coupon_pct is 0.0225. Is it in percent?"),
        "high_decimal": ("bond,usd.par,1e6,0.08,,2030-08-15,,,", "coupon_pct is 0.08"),
        "points": ("bond,usd.par,1e6,75,,2030-08-15,,,", "coupon_pct is 75"),
        "swap": ("swap,usd.par,1e6,0.0175,2019-02-01,2029-02-01,usd.effr,,", "coupon_pct is 0.0175"),
        "strike": ("cap,usd.par,1e6,,2019-03-05,2022-03-05,usd.effr,0.025,60", "strike_pct is 0.025"),
        "vol": ("cap,usd.par,1e6,,2019-03-05,2022-03-05,usd.effr,2.5,0.008", "vol_bp is 0.008. Is it in basis points?"),
        "vol_pct": ("cap,usd.par,1e6,,2019-03-05,2022-03-05,usd.effr,2.5,0.8", "vol_bp is 0.8"),
        "eighth": ("bond,usd.par,1e6,0.125,,2030-08-15,,,", None),
        "none": ("bond,usd.par,1e6,0,,2030-08-15,,,", None),
        "junk": ("bond,usd.par,1e6,14,,2030-08-15,,,", None),
    }
    limit = "[risk.limits.desk]\nvar = 1e9\n"
    run(desk, positions(49, *(f"desk/a,{name},{terms}" for name, (terms, _) in trades.items())), settings=limit)
    for name, status, message in desk.rows("SELECT id, status, message FROM valuations"):
        expected = trades[name][1]
        assert (status == "questioned" and expected in message) if expected else status == "ok", name
    assert statuses(desk, "desk") == {49: "questioned"}
    assert desk.rows("SELECT state FROM limit_checks") == [("unknown",)]
    ((severity, message),) = alerts(desk, "questioned")
    assert severity == "critical" and "decimal in desk/a" in message and "4 more" in message

    run(desk, settings=f"{limit}[risk.positions]\nconfirmed = {list(trades)}")
    assert statuses(desk, "desk") == {} and alerts(desk, "questioned") == []
    assert desk.rows("SELECT state FROM limit_checks") == [("within",)]


def test_what_matured_long_before_its_snapshot_is_questioned_and_last_weeks_is_not(desk):
    old, recent = bond("desk/a", "old", maturity="1941-05-15"), bond("desk/b", "recent", maturity=DATES[44])
    run(desk, positions(49, bond("desk/a"), old, bond("desk/b"), recent))
    assert statuses(desk, "desk/a") == statuses(desk, "desk") == {49: "questioned"} and statuses(desk, "desk/b") == {}
    assert "old on 1941-05-15" in alerts(desk, "questioned")[0][1]


def test_a_bond_far_past_the_last_quote_is_not_ok_and_is_told_once(desk):
    run(desk, positions(47, bond("desk/a", maturity="2052-08-15"), bond("desk/b", "century", maturity="2090-08-15")))
    assert desk.rows("SELECT DISTINCT extrapolated FROM valuations") == [(True,)]
    assert statuses(desk, "desk/a") == {} and statuses(desk, "desk") == dict.fromkeys((47, 48, 49), "beyond_curve")
    assert str(DATES[47])[:7] == str(DATES[49])[:7]
    ((_, message),) = alerts(desk, "beyond_curve")
    assert "century in desk/b" in message and "30 years" in message


def test_a_daily_snapshot_that_fails_to_come_is_stale_until_it_does(desk):
    run(desk, *(positions(row, bond(notional=row)) for row in (40, 41, 42, 43, 44, 47)))
    assert statuses(desk, "desk") == dict.fromkeys((45, 46, 48, 49), "stale_positions")
    assert f"desk/bonds: its positions are those of {DATES[47]}" in alerts(desk, "stale_positions")[-1][1]
    run(desk, settings="[risk.positions]\nlag_days = 1")
    assert set(statuses(desk, "desk")) == {46, 49}
    run(desk, positions(48, bond(notional=47)), positions(49, bond(notional=47)))
    assert set(statuses(desk, "desk")) == {45, 46} and len(alerts(desk, "stale_positions")) == 2


def test_a_weekly_snapshot_is_not_overdue(desk):
    run(desk, *(positions(row, bond(notional=row)) for row in range(20, 46, 5)))
    assert statuses(desk, "desk") == {}


def test_a_book_left_behind_by_its_siblings_is_stale_until_it_is_closed_or_called_standing(desk):
    run(
        desk,
        positions(46, bond("desk/a"), bond("desk/b", "moved")),
        positions(48, bond("desk/a"), bond("desk/a", "moved")),
    )
    assert statuses(desk, "desk/b") == statuses(desk, "desk") == {48: "stale_positions", 49: "stale_positions"}
    assert statuses(desk, "desk/a") == {}
    assert "desk/b: its positions" in alerts(desk, "stale_positions")[0][1]
    run(desk, settings='[risk.positions]\nstanding = ["desk/b"]')
    assert statuses(desk, "desk") == {}
    run(desk, f"{HEADER}{DATES[49]},desk/b,,,,,,,,,,")
    assert statuses(desk, "desk") == {48: "stale_positions"}


def test_one_book_of_many_may_change_alone(desk):
    run(desk, positions(46, *(bond(f"desk/{name}") for name in "abcd")), positions(48, bond("desk/a", notional=5)))
    assert statuses(desk, "desk") == {}


def test_a_refused_file_makes_its_books_stale_even_if_only_its_name_is_known(desk):
    desk.ingest(desk.write(f"rates_desk_{DATES[45]}.csv", positions(45, bond())))
    desk.ingest(desk.write(f"rates_desk_{DATES[48]}.csv", "<html><title>Log in</title></html>"), refused=True)
    run(desk, positions(45, bond("other")))
    assert statuses(desk, "desk") == {48: "stale_positions", 49: "stale_positions"} and statuses(desk, "other") == {}
    assert f"rates_desk_{DATES[48]}.csv, of {DATES[48]}, was refused" in alerts(desk, "stale_positions")[0][1]
    run(desk, positions(48, bond()))
    assert statuses(desk, "desk") == {}
