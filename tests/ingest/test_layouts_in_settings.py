import pytest

LAYOUT = """
[layouts.depot]
values = {type = {Anleihe = "bond"}, side = {K = "buy", V = "sell"}}
constants = {portfolio = "depot", curve = "eur.aaa"}
scales = {notional = 1000, coupon_pct = 100}
tags = ["Price"]
date_order = "dmy"
[layouts.depot.columns]
as_of = "Stichtag"
id = "Papier"
type = "Art"
notional = "Bestand"
side = "K/V"
coupon_pct = "Zins"
maturity = "Ende"
"""
EXPORT = "Stichtag;Papier;Art;Bestand;K/V;Zins;Ende;Price;Type\n01.02.2024;B1;anleihe;2,5;V;0,021;05.11.2029;62;HTM\n"


def test_a_layout_maps_columns_words_and_units_and_fills_in_what_is_lacking(desk):
    file = desk.write("depot.csv", EXPORT)
    desk.ingest(file, refused=True)
    desk.configure(LAYOUT)
    assert "layout depot" in desk.ingest(file).accepted[0].notes
    columns = "as_of::VARCHAR, portfolio, type, curve, notional, coupon, maturity::VARCHAR, clean_price, problem"
    assert desk.rows(f"SELECT {columns} FROM positions") == [
        ("2024-02-01", "depot", "bond", "eur.aaa", -2500, 0.021, "2029-11-05", None, None)
    ]
    assert desk.rows("SELECT name, value FROM position_tags ORDER BY 1") == [("Price", "62"), ("Type", "HTM")]
    shown = " ".join(desk.cli("inspect", file).stdout.split())
    assert "Bestand notional" in shown and "Price a tag" in shown


def test_a_layout_serves_market_data_too(desk):
    desk.configure('[layouts.bank]\ncolumns = {date = "Tag", rate_pct = "Satz"}\nconstants = {series = "eur.estr"}')
    desk.ingest(desk.write("rates.csv", "Tag,Satz\n2024-02-01,3.9\n"))
    assert desk.rows("SELECT series, value FROM fixings") == [("eur.estr", 0.039)]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ('columns = {Bestand = "notional"}', "'Bestand' is not one of our headings"),
        ('constants = {curve = "eur.aaa"}', "give columns or match"),
        ('columns = {notional = "Bestand"}', "names too few of our columns"),
        ('columns = {id = "Papier"}\n[layouts.other]\nmatch = ["Zins"]', "fits the layouts depot and other"),
    ],
)
def test_a_layout_that_cannot_work_says_why(desk, layout, message):
    desk.configure(f"[layouts.depot]\n{layout}")
    reply = desk.cli("ingest", desk.write("depot.csv", EXPORT))
    assert reply.exit_code and message in reply.output
