import pytest

from tests.simulated_desk import DATES, bond, load, positions, rates

HEADER = "as_of,portfolio,id,type,currency,notional\n"


def cash(portfolio, amount=250_000, currency="usd", row=38):
    return f"{HEADER}{DATES[row]},{portfolio},balance,cash,{currency},{amount}\n"


@pytest.fixture(scope="module")
def run(make_desk):
    """usd.par lacks row 40."""
    desk = make_desk()
    books = positions(38, bond()), cash("desk/cash"), cash("alone", -70, row=21), cash("euro", currency="EUR")
    load(desk, rates(rows=[row for row in range(50) if row != 40]), *books, compute=False)
    desk.run()
    return desk


def test_it_adds_its_amount_to_the_value_and_nothing_to_the_risk(run):
    sql = """SELECT portfolio, [pv, dv01, var, hypothetical, carry] FROM portfolio_totals
             JOIN (FROM risk WHERE official) USING (date, portfolio) JOIN daily_pnl USING (date, portfolio)
             WHERE date = ?"""
    figures = dict(run.rows(sql, DATES[45]))
    assert figures["desk/cash"] == [250_000, 0, 0, 0, 0]
    assert figures["desk"] == pytest.approx([figures["desk/bonds"][0] + 250_000, *figures["desk/bonds"][1:]])


def test_alone_it_is_valued_on_the_days_of_its_currencys_curves_or_else_on_its_own(run):
    sql = "SELECT count(*), min(pv), min(curve), min(currency), max(status) FROM valuations WHERE portfolio = ?"
    assert run.rows(sql, "alone") == [(28, -70, None, "USD", "ok")]
    assert run.rows(sql, "euro") == [(1, 250_000, None, "EUR", "ok")]
    assert run.rows("SELECT DISTINCT var, es, status FROM risk WHERE portfolio = 'alone'") == [(0, 0, "ok")]


def test_a_var_of_nothing_is_not_backtested_for_having_too_few_exceptions(run):
    assert not run.rows("FROM backtest_days WHERE portfolio = 'alone'")
    assert not run.rows("FROM alerts WHERE subject IN ('alone', 'euro', 'desk/cash')")


def test_it_does_not_pass_for_the_whole_book_on_a_day_without_a_curve(run):
    sql = "SELECT var, status FROM risk WHERE official AND portfolio = 'desk' AND date = ?"
    assert run.rows(sql, DATES[40]) == [(None, "missing_curve")]


def test_it_can_be_proposed(run):
    reply = run.cli("what-if", run.write("more.csv", cash("alone", 100)), "--format", "csv")
    assert reply.exit_code == 0 and "alone,,pv,-70.0,30.0,100.0" in reply.stdout


@pytest.mark.parametrize(("currency", "reason"), [("", "cash needs currency"), ("US$", "not a code")])
def test_without_a_currency_it_is_named_and_not_valued(desk, currency, reason):
    (entry,) = desk.ingest(desk.write("cash.csv", cash("desk/cash", currency=currency))).accepted
    assert "1 position not valued" in entry.notes and reason in entry.notes
