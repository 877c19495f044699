import pandas as pd
import pytest

from ratecore import MarketData
from ratecore.conventions.identifiers import security_key, security_key_sql
from ratecore.products.registry import SECURITY_TERMS
from tests.simulated_desk import bond, positions

IDS = ["912828M56", "us912828m564", "CA135087K601", "de0001102382", "note-1", "Note-1", "12345678", "US-912828M56"]


def test_sql_and_python_agree_on_which_ids_are_one_security(desk):
    keys = ["912828M56", "912828M56", "135087K60", "DE0001102382", *IDS[4:]]
    assert list(map(security_key, IDS)) == keys
    assert [key for (key,) in desk.rows(f"SELECT {security_key_sql('id')} FROM unnest(?) AS ids (id)", IDS)] == keys
    quotes = "".join(f"2024-01-02,usd.treasury,{name},4,2030-05-15,99\n" for name in IDS)
    desk.ingest(desk.write("quotes.csv", f"date,curve,id,coupon_pct,maturity,clean_price\n{quotes}"))
    known = desk.sql("FROM securities")
    assert sorted(known.security_key) == sorted(set(keys)) and {term.column for term in SECURITY_TERMS} <= set(known)


def test_a_later_securities_file_replaces_a_securitys_terms_under_either_identifier(desk):
    head = "cusip,isin,type,coupon_pct,maturity\n"
    desk.ingest(
        desk.write("old.csv", f"{head}912828M56,,bond,2,2025-11-15\nD20659AA6,DE0001102382,bond,1,2025-08-15\n")
    )
    desk.ingest(desk.write("new.csv", f"{head},US912828M564,bond,2.25,2025-11-15\n"))
    assert dict(desk.rows("SELECT security_key, coupon FROM securities")) == {
        "912828M56": 0.0225,
        "D20659AA6": 0.01,
        "DE0001102382": 0.01,
    }
    twice = desk.write("twice.csv", f"{head}912828M56,,bond,2,2025-11-15\n,US912828M564,bond,3,2025-11-15\n")
    assert "row 3: 'US912828M564' has other terms in row 2" in desk.ingest(twice, refused=True).refusals[0].reason


def test_python_reads_an_export_securities_and_prices_by_the_same_rules():
    rates = pd.DataFrame({"date": ["2024-01-02"], "curve": "usd.par", "1Y": 4.0, "5Y": 4.0, "30Y": 4.0})
    terms = pd.DataFrame(
        {"security_id": ["A", "B"], "type": "bond", "currency": "USD", "coupon_pct": 6, "maturity": "2030-01-03"}
    )
    prices = pd.DataFrame({"date": ["2024-01-02"], "security_id": "A", "clean_price": 90})
    export = pd.DataFrame(
        {"Book": "b", "Security ID": ["A", "B", "C"], "Face": 100, "Side": "Sell", "Price": 80, "Trader": "x"}
    )
    with pytest.warns(UserWarning, match="Trader"):
        values = MarketData(rates, terms, prices).value(export)
    assert values.pv[:2].tolist() == pytest.approx([-90, -80]) and "no type" in values.message[2]


@pytest.mark.parametrize(
    ("name", "near"),
    [
        ("Desk/a", "desk"), ("desk/aa", "desk/a"), ("desk/A", "desk/a"), ("desk/hegdes", "desk/hedges"),
        ("desk/b", None), ("desk/fund2", None), ("other/a", None),
    ],
)  # fmt: skip
def test_a_new_portfolio_with_nearly_an_old_name_raises_a_warning(desk, name, near):
    desk.ingest(desk.write("old.csv", positions(1, bond("desk/a"), bond("desk/hedges"), bond("desk/fund1"))))
    desk.ingest(desk.write("new.csv", positions(2, bond(name))))
    messages = desk.rows("SELECT message FROM alerts WHERE kind = 'similar_portfolio'")
    assert [f"nearly {near}." in message for (message,) in messages] == [True] * bool(near)
