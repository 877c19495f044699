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
    assert read.rows(book(position(kind)), "type") == [kind]
    for name in NEEDED[kind]:
        assert read.refusal(book(position(kind, **{name: ""}))) == f"row 2: a position of type {kind} needs {name}"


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


def test_columns_foreign_to_a_type_are_ignored(read):
    assert read.rows(book(position("bond", fund="Global Macro", index="n/a")), "fund", "index_series") == [(None, None)]


def test_a_row_of_date_and_portfolio_closes_it(read):
    assert read.rows(book(CLOSING), "as_of", "portfolio", "id") == [("2024-01-02", "desk", None)]
    assert read.rows(book(position("bond"), {**CLOSING, "as_of": "2024-02-01"}), "id") == ["P", None]


def test_misnamed_columns_do_not_close_a_portfolio(read):
    assert "lacks id, type, notional" in read.refusal("as_of,portfolio,cusip,face\n2024-01-02,desk,A,100\n")


def test_an_id_may_recur_in_another_snapshot(read):
    text = book(position("bond"), position("bond", as_of="2024-01-03"), position("bond", portfolio="desk/a"))
    assert read.rows(text, "id") == ["P", "P", "P"]


@pytest.mark.parametrize(
    ("positions", "reason"),
    [
        ([position("bond"), position("zero")], "row 3: id 'P' is already in row 2"),
        ([position("bond"), CLOSING], "row 3: desk is both closed and given positions"),
        ([position("bond"), position("di_future", portfolio="desk/rio")], "desk mixes currencies: BRL here, USD in"),
        ([position("bond", currency="EUR")], "currency is 'EUR', but the curve usd.par is in USD"),
        ([position("swap", index="eur.estr")], "the index eur.estr is in EUR"),
        ([position("swap", index="usd.cpi")], "the index usd.cpi is a level"),
        ([position("swap", start="2030-01-15")], "start is not before maturity"),
        ([position("bond", type="bnod")], "did you mean 'bond'?"),
        ([position("bond", curve="usd.tresury")], "did you mean 'usd.treasury'?"),
        ([position("bond", maturity="10Y")], "maturity '10Y' is not a date"),
        ([position("constant_maturity_bond", maturity="2030-01-15")], "is not a tenor"),
        ([position("constant_maturity_bond", maturity="2W")], "not a whole number of months"),
        ([position("bond", notional="")], "notional is empty"),
        ([position("bond", id="9.12828E+15")], "turned into a number"),
        ([position("bond", portfolio="desk//a")], "has an empty part"),
        ([position("zero", coupon_pct="4")], "a zero has no coupon"),
        ([position("collar", floor_pct="6")], "floor_pct is above strike_pct"),
        ([position("cap", vol_bp="-1")], "vol_bp is negative"),
        ([position("floater", spread="12")], "did you mean spread_bp?"),
        ([position("floater", spread_bps="12")], "did you mean spread_bp?"),
    ],
)
def test_refusals(read, positions, reason):
    assert reason in read.refusal(book(*positions))


def test_a_line_break_stays_in_a_name_but_rows_swallowed_by_a_stray_quote_are_refused(read):
    header, terms = "as_of,portfolio,id,type,curve,notional,maturity\n", "zero,usd.treasury,100,2030-01-15\n"
    assert list(read.rows(f'{header}2024-01-02,desk,"two\r\nlines",{terms}', "id")) == ["two\nlines"]
    assert "quotation mark" in read.refusal(f'{header}2024-01-02,desk,"A,{terms}2024-01-02,desk,B",{terms}')
