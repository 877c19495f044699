import json

import pytest

BASE = {"as_of": "2024-01-02", "portfolio": "desk", "id": "P", "curve": "usd.par", "notional": "1000"}
PERIOD = {"start": "2023-03-15", "maturity": "2028-03-15"}
CAP = {**PERIOD, "index": "usd.sofr", "strike_pct": "5", "vol_bp": "90"}
NEEDED = {
    "bond": {"maturity": "2030-05-15", "coupon_pct": "4"},
    "zero": {"maturity": "2030-05-15"},
    "constant_maturity_bond": {"maturity": "18M", "coupon_pct": "4"},
    "deposit": {**PERIOD, "coupon_pct": "4"},
    "floater": {"maturity": "2030-05-15", "index": "usd.sofr"},
    "swap": {**PERIOD, "coupon_pct": "4", "index": "usd.sofr"},
    "di_future": {"maturity": "2027-01-04"},
    "idi_option": {"maturity": "2027-01-04", "strike": "400000", "right": "put", "index": "brl.idi2009"},
    "cap": CAP,
    "floor": CAP,
    "collar": {**CAP, "floor_pct": "2"},
    "real_rate_cap": {**PERIOD, "strike_pct": "5"},
    "real_rate_floor": {**PERIOD, "strike_pct": "5"},
    "real_rate_collar": {**PERIOD, "strike_pct": "5", "floor_pct": "2"},
}
CLOSING = {"as_of": "2024-01-02", "portfolio": "desk"}


def position(kind, **changes):
    curve = {"curve": "brl.di"} if kind in ("di_future", "idi_option") else {}
    return {**BASE, "type": kind, **curve, **NEEDED[kind], **changes}


def book(*positions):
    names = list({name: None for row in positions for name in row})
    return "\n".join([",".join(names), *(",".join(row.get(name, "") for name in names) for row in positions), ""])


@pytest.mark.parametrize("kind", NEEDED)
def test_each_type_needs_its_terms_and_no_others(read, kind):
    needed = [name for name in NEEDED[kind] if name != "vol_bp"]  # a surface can give that
    lacking = [position(kind, id=name, **{name: ""}) for name in needed]
    needs = [f"a position of type {kind} needs {name}" for name in needed]
    assert read.problems(book(position(kind), *lacking)) == [None, *needs]


def test_terms_are_stored_in_decimal_units(read):
    text = book(
        position("collar", id="C"),
        position("floater", id="F", spread_bp="12.5", security_id="0912"),
        position("idi_option", portfolio="rio"),
        position("real_rate_cap", fund="5e6"),
    )
    assert read.rows(text, "security_id", "strike", "floor_strike", "volatility", "spread", "is_call", "fund") == [
        ("C", 0.05, 0.02, 0.009, None, None, None),
        ("0912", None, None, None, 0.00125, None, None),
        ("P", 400000, None, None, None, False, None),
        ("P", 0.05, None, None, None, None, 5e6),
    ]


def test_a_real_rate_contract_may_name_its_nominal_series(read):
    text = book(position("real_rate_cap", curve="cop.tes", index="cop.dtf"))
    assert read.rows(text, "index_series") == ["cop.dtf"]


def test_a_column_that_cannot_change_a_types_value_is_a_tag(read):
    text = book(
        position("bond", fund="Global Macro", index="US Aggregate", Trader="=A"), position("swap", id="S", Price="99")
    )
    assert [json.loads(tags) for tags in read.rows(text, "tags")] == [
        {"fund": "Global Macro", "index": "US Aggregate", "Trader": "=A"},
        {"Price": "99"},
    ]
    assert read.problems(text) == [None, None]
    assert "'fund', 'index', 'Trader', 'Price'" in read.reading(text).notes[0]


def test_a_row_of_date_and_portfolio_closes_it(read):
    assert read.rows(book(CLOSING), "as_of", "portfolio", "id") == [("2024-01-02", "desk", None)]
    assert read.rows(book(position("bond"), {**CLOSING, "as_of": "2024-02-01"}), "id") == ["P", None]


def test_misnamed_columns_do_not_close_a_portfolio(read):
    assert "lacks id, notional" in read.refusal("as_of,portfolio,papier,bestand\n2024-01-02,desk,A,100\n")


def test_an_id_may_recur_in_another_snapshot(read):
    text = book(position("bond"), position("bond", as_of="2024-01-03"), position("bond", portfolio="desk/a"))
    assert read.rows(text, "id") == ["P", "P", "P"]


@pytest.mark.parametrize(
    ("positions", "reason"),
    [
        ([position("bond"), CLOSING], "row 3: desk is both closed and given positions"),
        ([position("bond", id="9.12828E+15")], "turned into a number"),
        ([position("bond", portfolio="desk//a")], "has an empty part"),
        ([position("bond"), position("bond", id="Q", as_of="")], "row 3: as_of is empty"),
        ([position("bond"), position("bond", id="Q", as_of="2024-01-1")], "row 3: as_of '2024-01-1' looks cut short"),
        ([position("bond", id=name) for name in "ABCABC"], "in the file twice"),
    ],
)
def test_a_fault_of_the_whole_file_refuses_it(read, positions, reason):
    assert reason in read.refusal(book(*positions))


FAULTY = [
    (position("bond", Ccy="EUR"), "currency is EUR, but the curve usd.par is in USD"),
    (position("zero", curve="cop.tes_uvr", portfolio="bogota"), "units of cop.uvr"),
    (position("swap", index="eur.estr"), "the index eur.estr is in EUR"),
    (position("swap", index="usd.cpi"), "the index usd.cpi is a level"),
    (position("swap", index="USD-LIBOR-3M"), "is not a known series"),
    (position("swap", start="2030-01-15"), "start is not before maturity"),
    (position("bond", type="bnod"), "did you mean bond?"),
    (position("bond", type="Commodity Future"), "the type future cannot be valued"),
    (position("bond", curve="usd.tresury"), "did you mean 'usd.treasury'?"),
    (position("bond", maturity="10Y"), "maturity '10Y' is not a date"),
    (position("bond", maturity="2030-11-1"), "looks cut short"),
    (position("bond", coupon_pct="4 1/8"), "coupon_pct '4 1/8' is not a number"),
    (position("constant_maturity_bond", maturity="2030-01-15"), "is not a tenor"),
    (position("constant_maturity_bond", maturity="2W"), "not a whole number of months"),
    (position("bond", notional=""), "notional is empty"),
    (position("zero", coupon_pct="4"), "a zero has no coupon"),
    (position("collar", floor_pct="6"), "floor_pct is above strike_pct"),
    (position("cap", vol_bp="-1"), "vol_bp is negative"),
    (position("floater", spread="12"), "head it spread_bp or spread_pct"),
    (position("bond", dated_dat="2023-01-05"), "did you mean dated_date?"),
    (position("bond", index="SOFR"), "use the type floater"),
    (position("bond", Cpn="4.5"), "coupon_pct and Cpn contradict each other"),
    (position("bond", day_count="ACT/364"), "is not a day count"),
    (position("floater", call_date="2026-05-15"), "it states call_date"),
    (position("bond", Callable="Y"), "Callable 'Y' is a term that its type cannot honour"),
    (position("bond", index_ratio="1.25"), "it states index_ratio"),
    (position("bond", security_type="FRN"), "both bond and floater"),
    (position("bond", coupon_type="Floating"), "both bond and floater"),
    (position("bond", Sector="MBS Pass-Through"), "the type mortgage_bond"),
    (position("bond", CUSIP="912828M56", ISIN="US912810EW46"), "are two securities"),
    (position("bond", discount_curve="usd.gsw"), "it states discount_curve"),
    (position("bond", factor="85"), "factor is not between 0 and 1"),
    (position("bond", amortisation="2027-08-15=50"), "not one of its coupon dates"),
    (position("bond", amortisation="2027-05-15=60; 2028-05-15=60"), "repays 120.00%"),
    (position("bond", last_coupon="2023-11-15"), "not the latest one paid"),
    (position("bond", first_coupon="2024-11-15"), "needs start or dated_date"),
    (position("bond", first_coupon="2020-01-10", last_coupon="2030-03-15"), "not whole periods apart"),
    (position("bond", clean_price="99", market_value="990000"), "its market value is 1e+03 times"),
    (position("bond", clean_price="99", market_value="-990"), "it is not short"),
    (position("swap", amortisation="linear"), "it states amortisation"),
    (position("floater", floor_pct="1"), "it states floor_pct"),
    (position("deposit", frequency="Q"), "pays all its interest at maturity"),
    (position("cap", day_count="30/360"), "not ACT/360, that of its index"),
]
HARMLESS = [
    position(
        "bond", call_date="2030-05-15", call_price="100", Callable="N", index_ratio="1.0", discount_curve="usd.par"
    ),
    position("bond", amortisation="Bullet", factor="1", floor_pct="0", security_type="US GOVERNMENT"),
    position("bond", Description="CPI CARD GROUP", Sector="Technology", coupon_type="Fixed", Cpn="4.000"),
    position("zero", coupon_pct="0", frequency="0", day_count="ACT/360", start="2023-01-05"),
    position("floater", coupon_pct="5.4", index="USD-SOFR-COMPOUND"),
    position("swap", index="Fed Funds", coupon_type="Floating", factor="1"),
    position("deposit", frequency="At maturity", day_count="ACT/365"),
]


def test_a_row_that_cannot_be_valued_says_why_and_leaves_the_others_in(read):
    rows = [{**row, "id": f"P{at}"} for at, row in enumerate([*HARMLESS, *(row for row, _ in FAULTY)])]
    problems = read.problems(book(*rows))
    assert problems[: len(HARMLESS)] == [None] * len(HARMLESS)
    for problem, (_, reason) in zip(problems[len(HARMLESS) :], FAULTY, strict=True):
        assert reason in (problem or "")


SIDES = [
    ("bond", "Sell", 5, -5),
    ("bond", "SHORT", -5, -5),
    ("bond", "B", 5, 5),
    ("bond", "", -5, -5),
    ("bond", "Buy", -5, "contradicts its negative amount"),
    ("bond", "Pay", 5, "is no direction of a bond"),
    ("bond", "Hold", 5, "is not a direction"),
    ("swap", "Pay", 5, -5),
    ("swap", "Pay fixed", -5, -5),
    ("swap", "Receive floating", 5, -5),
    ("swap", "Buy", 5, -5),
    ("swap", "Sell", 5, 5),
    ("swap", "Sell", -5, "contradicts"),
    ("swap", "Buy", -5, "contradicts"),
    ("swap", "Long", 5, "use one of receive, pay"),
    ("di_future", "Compra", 5, -5),
    ("deposit", "Borrow", 5, -5),
    ("deposit", "Lend", 5, 5),
    ("cap", "Sold", 5, -5),
]


def test_a_direction_is_read_by_product(read):
    text = book(
        *(position(kind, portfolio=f"p{at}", Side=side, notional=str(n)) for at, (kind, side, n, _) in enumerate(SIDES))
    )
    for (notional, problem), (*case, expected) in zip(read.rows(text, "notional", "problem"), SIDES, strict=True):
        assert expected in problem if isinstance(expected, str) else (notional, problem) == (expected, None), case


def test_a_direction_under_an_unknown_heading_is_neither_guessed_nor_dropped(read):
    text = book(position("bond", Way="Bought"), position("bond", id="Q", Way="Sold"))
    first, second = read.problems(text)
    assert first is None and "Way 'Sold' looks like a direction" in second
    assert read.rows(text.replace("Way", "Action"), "notional") == [1000, -1000]
    assert read.problems(book(position("bond", Grade="B"))) == [None]


def test_lots_are_added_up_unless_they_are_not_one_security(read):
    lots = [
        position("bond", Lot=name, Side=side, notional=n, Price=p)
        for name, side, n, p in (("a", "Buy", "7", "99"), ("b", "Sell", "2", "98"))
    ]
    ((notional, price, tags),) = read.rows(book(*lots), "notional", "clean_price", "tags")
    assert (notional, price, json.loads(tags)) == (5, None, {"Lot": "a; b"})
    assert read.problems(book(position("bond"), position("bond", coupon_pct="5"))) == [
        "rows 2 and 3 have this id, and differ in coupon"
    ]
    assert (
        "only lots of a security"
        in read.problems(book(position("swap", Side="Pay"), position("swap", Side="Receive")))[0]
    )


def test_subtotals_are_passed_over_and_what_is_only_called_total_is_not(read):
    rows = [
        position("bond", id="TOTAL CAPITAL SA"),
        {"portfolio": "desk Total", "notional": "1000"},
        {**CLOSING, "id": "Subtotal", "type": "bond", "notional": "1000", "coupon_pct": "4"},
        {**CLOSING, "portfolio": "Total Return", "id": "USD", "type": "cash", "notional": "5", "currency": "USD"},
        {"portfolio": "Grand Total", "notional": "1005"},
    ]
    assert read.rows(book(*rows), "id") == ["TOTAL CAPITAL SA", "USD"]


@pytest.mark.parametrize("heading", ["Cost Price", "Purchase Price", "Avg Price", "Book Price"])
def test_a_cost_price_is_no_mark(read, heading):
    assert read.rows(book(position("bond", **{heading: "62"})), "clean_price") == [None]
    assert read.rows(book(position("bond", **{heading: "62", "Price": "99-16"})), "clean_price") == [99.5]


def test_a_bare_price_in_a_list_of_trades_is_no_mark(read):
    reading = read.reading(book(position("bond", Price="62", trade_date="2020-01-02")))
    assert reading.tables["positions"]["clean_price"].null_count == 1 and "may be a cost" in reading.notes[0]


def test_a_current_face_value_gives_the_factor(read):
    head = "as_of,portfolio,id,type,Original Face,Current Face\n"
    assert read.rows(f"{head}2024-01-02,d,A,bond,200,50\n2024-01-02,d,B,bond,,50\n", "notional", "factor") == [
        (200, 0.25),
        (50, 1),
    ]


def test_a_title_may_give_the_date_and_an_identifier_may_have_lost_its_zeros(read):
    text = (
        'A Fund\nFund Holdings as of,"Nov 05, 2026"\n\nName,CUSIP,Par Value\nAPPLE INC,37833100,5\nT,="912828M56",6\n'
    )
    assert read.rows(text, "as_of", "id", portfolio="f") == [("2026-11-05", "037833100"), ("2026-11-05", "912828M56")]
    assert "give --portfolio" in read.refusal(text)


def test_bond_quotes_with_an_amount_are_still_quotes(read):
    text = "date,curve,id,cusip,coupon_pct,maturity,clean_price,amount\n"
    text += "2024-01-02,usd.treasury,A,912828M56,4,2030-05-15,99,5\n"
    reading = read.reading(text)
    assert list(reading.tables) == ["bond_quotes"] and reading.notes == (
        "These columns were passed over: 'cusip', 'amount'.",
    )


def test_a_line_break_stays_in_a_name_but_rows_swallowed_by_a_stray_quote_are_refused(read):
    header, terms = "as_of,portfolio,id,type,curve,notional,maturity\n", "zero,usd.treasury,100,2030-01-15\n"
    assert list(read.rows(f'{header}2024-01-02,desk,"two\r\nlines",{terms}', "id")) == ["two\nlines"]
    assert "quotation mark" in read.refusal(f'{header}2024-01-02,desk,"A,{terms}2024-01-02,desk,B",{terms}')


@pytest.mark.parametrize("sign", [{"security_type": "TIPS"}, {"Description": "TREASURY (CPI) NOTE"}])
def test_any_column_can_show_that_a_bond_is_a_linker(read, sign):
    assert read.rows(book(position("bond", **sign)), "type") == ["inflation_linked_bond"]
