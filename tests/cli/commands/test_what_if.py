import io

import pandas as pd
import pytest

from tests.simulated_desk import CAP, DATES, HEADER, SWAP, bond, load, overnight, positions, rates

LIMITS = "[risk.limits.desk]\ndv01 = 20_000\n"
WITHOUT_DATES = HEADER.removeprefix("as_of,")


@pytest.fixture(scope="module")
def held(make_desk):
    desk = make_desk()
    load(desk, rates(), overnight(), positions(48, bond()), settings=LIMITS)
    return desk


def what_if(desk, *trades, options=("--format", "csv")):
    return desk.cli("what-if", desk.write("proposed.csv", WITHOUT_DATES + "\n".join(trades)), *options)


def test_before_and_after_are_what_the_nightly_run_gives_without_and_with_the_trades(held, desk):
    runs = held.rows("FROM runs")
    reply = what_if(held, SWAP, CAP)
    assert reply.exit_code == 0 and held.rows("FROM runs") == runs
    found = pd.read_csv(io.StringIO(reply.stdout), keep_default_na=False).set_index(["portfolio", "id", "measure"])
    load(desk, rates(), overnight(), positions(49, bond(), SWAP, CAP))
    for column, books in (("before", held), ("after", desk)):
        stored = books.sql("FROM risk WHERE official AND portfolio = 'desk' ORDER BY date").iloc[-1]
        assert [found[column]["desk", "", name] for name in ("var", "es")] == pytest.approx([stored["var"], stored.es])
    assert found.after["desk/hedges", "cap", "pv"] == pytest.approx(
        desk.rows("SELECT pv FROM valuations WHERE id = 'cap'")[0][0]
    )
    assert "desk/bonds" not in found.index and "desk/hedges holds nothing" in reply.stderr


def test_a_trade_that_would_break_a_limit(held):
    reply = what_if(held, bond(), options=("--date", DATES[48]))
    assert reply.exit_code == 0 and f"desk on {DATES[48]}" in reply.stderr
    assert "desk would be over its dv01 limit" in reply.stderr and "they add to it" in reply.stderr
    assert next(line for line in reply.stdout.splitlines() if "20,000" in line).split()[-4:-2] == ["within", "breach"]


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (SWAP.replace("usd.effr", "usd.sofr"), "swap in desk/hedges cannot be valued: usd.sofr lacks fixings"),
        (bond(name="old", maturity="2018-08-15"), "old in desk/bonds cannot be valued: it has matured"),
        (bond("new", name="old", maturity="2018-08-15"), "old in new cannot be valued: it has matured"),
        (bond(curve="eur.aaa"), "would mix EUR and USD in desk"),
        (bond("new", curve="eur.aaa"), "there is no eur.aaa curve"),
        (bond(notional="lots"), "long in desk/bonds cannot be valued: notional 'lots' is not a number"),
    ],
)
def test_what_cannot_be_done_is_said(held, trade, message):
    reply = what_if(held, trade, options=())
    assert reply.exit_code == 1 and message in reply.stderr


def test_the_wrong_file(held):
    assert "holds rate_quotes, not trades" in held.cli("what-if", held.write("rates.csv", rates(rows=[1]))).stderr
    closing = held.write("closing.csv", "as_of,portfolio\n2019-06-12,desk/bonds")
    assert "must hold a trade on every row" in held.cli("what-if", closing).stderr
    assert held.cli("what-if", "nowhere.csv").exit_code == 2
