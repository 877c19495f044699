"""The VaR figures of the README and of docs/backtests.md, every day through the risk step."""

import io
from pathlib import Path

import pandas as pd
import pytest

from tests import cross_asset_books, real_books
from tests.price_pnl import kupiec

ROOT = Path(__file__).resolve().parents[1]
QUOTES = (
    "us/yield-curve-rates-1990-2023.csv",
    "us/daily-treasury-rates_202[45].csv",
    "br/di1_settlements_2003_2024.csv.gz",
    "co/tes_zero_pesos_2003_2024.xlsx",
    "eu/ecb_aaa_spot_*.csv",
)


@pytest.fixture(scope="module")
def treasuries(make_desk, data):
    desk = make_desk()
    return desk, real_books.load_treasuries(desk, data, real_books.named_books(data))


def test_the_default_var_has_the_readmes_figure_on_books_of_real_treasuries(treasuries):
    books = kupiec(*treasuries)
    assert list(books["days"]) == [1036] * 12
    assert treasuries[0].rows("SELECT DISTINCT status FROM risk") == [("ok",)]
    figure = f"{books['exceptions'].sum() / books['days'].sum():.2%} exceptions; {sum(books['p'] >= 0.05)} pass Kupiec"
    assert figure == "1.05% exceptions; 12 pass Kupiec"
    assert figure in (ROOT / "README.md").read_text()


def test_the_short_end_lies_on_the_bills_and_moves_as_the_treasurys_rates_do(treasuries, data):
    desk, _ = treasuries
    published = pd.read_csv(data / QUOTES[0], index_col=0)
    published.index = pd.to_datetime(published.index, format="%m/%d/%y")
    ours = desk.sql("FROM zero_rates").pivot(index="date", columns="tenor_years", values="rate") * 1e4
    for months, tenor in zip((1, 3, 6), ours.columns, strict=False):
        theirs = published[f"{months} Mo"].reindex(ours.index) * 100
        assert (ours[tenor] - theirs).abs().mean() < 1.5
        # The published rates are rounded to a basis point, and come from the newest bill alone.
        assert 0.6 < ours[tenor].diff().std() / theirs.diff().std() < 1.2
    sql = """SELECT avg(abs(error_bp)) FROM fit_errors JOIN bond_quotes USING (date, curve, id)
             WHERE coupon = 0 AND maturity - date BETWEEN 28 AND 183"""
    assert desk.rows(sql)[0][0] < 1


def test_deposits_have_the_var_of_the_bills_that_mature_with_them(treasuries, data):
    desk, pnl = treasuries
    bills = real_books.named_books(data).query("portfolio == 'real/bills_1_6m'")
    terms = {"type": "deposit", "coupon_pct": 0, "start": bills["as_of"], "id": "like " + bills["id"]}
    desk.ingest(desk.write("deposits.csv", bills.assign(portfolio="deposits", **terms).to_csv(index=False)))
    desk.compute("risk")
    (book,) = kupiec(desk, pnl["real/bills_1_6m"].to_frame("deposits")).itertuples()
    assert book.days == 1036 and book.p >= 0.05


@pytest.mark.long
def test_nine_in_ten_random_books_of_treasuries_pass(desk, data):
    books = kupiec(desk, real_books.load_treasuries(desk, data, real_books.random_treasury_books(data)))
    assert len(books) == 100 and books["days"].min() > 1000
    assert sum(books["p"] >= 0.05) >= 90


@pytest.mark.long
def test_nine_in_ten_random_books_of_brazilian_bonds_pass(desk, data):
    books = kupiec(desk, real_books.load_brazilian_books(desk, data))
    assert len(books) == 40 and books["days"].min() > 1000
    assert sum(books["p"] >= 0.05) >= 36


@pytest.mark.long
@pytest.mark.parametrize(("books", "count"), [("foreign_bonds", 6), ("swap_spread", 1), ("tips", 3)])
def test_books_across_currencies_swap_spreads_and_inflation_pass(desk, data, books, count):
    results = cross_asset_books.kupiec(desk, getattr(cross_asset_books, f"load_{books}")(desk, data))
    assert results["days"].min() > 1200 and sum(results["p"] >= 0.05) == count


@pytest.mark.long
def test_the_default_var_holds_on_the_constant_maturity_books(desk, data):
    desk.configure(real_books.FHS_ALONE)
    files = [path for pattern in QUOTES for path in sorted(data.glob(pattern))]
    summary = (ROOT / "sql" / "queries" / "backtest_summary.sql").read_text()
    for command in (["ingest", data / "books" / "validation.csv", *files], ["run"]):
        reply = desk.cli(*command)
        assert reply.exit_code == 0, reply.output
    books = pd.read_csv(io.StringIO(desk.cli("sql", "--format", "csv", "--", summary).stdout))

    assert list(books["method"]) == ["fhs"] * 20
    assert set(books["days"]) == {8747, 4603, 4968, 5126}
    rate = books["exceptions"].sum() / books["days"].sum()
    coverage, independence = ((books[test] >= 0.05).sum() for test in ("kupiec_p", "independence_p"))
    figure = f"{rate:.2%} exceptions; {coverage} pass Kupiec, {independence} independence"
    assert figure == "0.99% exceptions; 20 pass Kupiec, 19 independence"
