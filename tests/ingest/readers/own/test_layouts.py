"""Our own layouts, and seeded variations of each in encoding, separator, header, date and number form."""

import csv
import datetime as dt
import io
import random

import openpyxl
import pandas as pd
import pytest

D1, D2, END = dt.date(2024, 1, 2), dt.date(2024, 1, 16), dt.date(2054, 11, 15)
ONE, TWO, LAST = "2024-01-02", "2024-01-16", "2054-11-15"

# Each sample: its header, its rows, the stored columns to look at, and their values in stored units.
SAMPLES = {
    "bonds": (
        "date curve id coupon_pct maturity clean_price",
        [[D1, "usd.treasury", "001E5", 4.125, END, 99.515625], [D2, "usd.treasury", "NA", 0, END, 31.5]],
        "date id coupon maturity clean_price security_type",
        [(ONE, "001E5", 0.04125, LAST, 99.515625, "fixed"), (TWO, "NA", 0, LAST, 31.5, "zero")],
    ),
    "tenor rows": (
        "date curve tenor zero_pct",
        [[D1, "eur.aaa", "3M", -0.125], [D2, "eur.aaa", "10Y", 2.5]],
        "date kind tenor_years rate",
        [(ONE, "zero", 0.25, -0.00125), (TWO, "zero", 10, 0.025)],
    ),
    "tenor columns": (
        "date curve 6M 10Y",
        [[D1, "usd.par", None, 3.95], [D2, "usd.par", 5.125, 0]],
        "date kind tenor_years rate",
        [(TWO, "par", 0.5, 0.05125), (ONE, "par", 10, 0.0395), (TWO, "par", 10, 0)],
    ),
    "futures": (
        "date curve expiry price open_interest",
        [[D1, "brl.di", END, 9042.67, 1244230], [D2, "brl.di", END, 9100, None]],
        "date expiry price open_interest",
        [(ONE, LAST, 9042.67, 1244230), (TWO, LAST, 9100, None)],
    ),
    "options": (
        "date underlying expiry strike right premium",
        [[D1, "brl.idi2009", END, 190500, "Call", 1678.48], [D2, "brl.idi2009", END, 191000, "P", 0.01]],
        "date strike is_call premium",
        [(ONE, 190500, True, 1678.48), (TWO, 191000, False, 0.01)],
    ),
    "fixings": (
        "date series rate_pct level",
        [[D1, "cop.ibr", 12.125, None], [D2, "brl.idi2009", None, 384685.75]],
        "date series value",
        [(ONE, "cop.ibr", 0.12125), (TWO, "brl.idi2009", 384685.75)],
    ),
    "positions": (
        "as_of portfolio id type curve notional coupon_pct maturity",
        [
            [D1, "tesorería/a, b", "007", "bond", "cop.tes", -19000000, 7.25, END],
            [D2, "tesorería", "1E5", "constant_maturity_bond", "cop.tes", 1000, 3, "10Y"],
        ],
        "as_of portfolio id notional coupon maturity maturity_months",
        [(ONE, "tesorería/a, b", "007", -19e6, 0.0725, LAST, None), (TWO, "tesorería", "1E5", 1000, 0.03, None, 120)],
    ),
    "actual P&L": (
        "date portfolio pnl",
        [[D1, "São Paulo", -125000.5], [D2, "São Paulo", 1234]],
        "date portfolio pnl",
        [(ONE, "São Paulo", -125000.5), (TWO, "São Paulo", 1234)],
    ),
}
DATE_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%d %H:%M:%S"]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]
HEADINGS = [str, str.upper, lambda name: f" {name.replace('_pct', ' (%)').replace('_', ' ').title()} "]


def varied(header, rows, rng):
    date_form, (thousands, decimal), percent = rng.choice(DATE_FORMS), rng.choice(MARKS), rng.choice(["", "%", " %"])

    def spelt(name, value):
        if isinstance(value, dt.date):
            return value.strftime(date_form)
        if isinstance(value, int | float):
            return f"{value:,}".translate({ord(","): thousands, ord("."): decimal}) + percent * name.endswith("_pct")
        return rng.choice(["", "N/A", "-"]) if value is None else value

    order = rng.sample(range(len(header)), len(header))
    if "6M" in header:
        order.sort()
    table = [list(map(rng.choice(HEADINGS), header)), *([*map(spelt, header, row)] for row in rows)]
    table = [[row[index] for index in order] for row in table]
    table[2:2] = rng.choice([[], [[]]])
    table = rng.choice([[], [["Evening file"], []]]) + table + rng.choice([[], [[], ["Source: the desk"]]])
    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending).writerows(table)
    content = rng.choice([str, str.rstrip])(text.getvalue())
    return content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("kind", SAMPLES)
def test_variations_of_each_layout_read_alike(read, kind):
    header, rows, columns, expected = SAMPLES[kind]
    rng = random.Random(kind)
    for _ in range(100):
        content = varied(header.split(), rows, rng)
        assert read.rows(content, *columns.split()) == expected, content


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_layout_as_excel_and_parquet(read, kind):
    header, rows, columns, expected = SAMPLES[kind]
    book = openpyxl.Workbook()
    for row in [header.split(), *rows]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert read.rows(saved.getvalue(), *columns.split()) == expected
    frame = pd.DataFrame(rows, columns=header.split())
    frame = frame.astype({"maturity": str}) if kind == "positions" else frame
    assert read.rows(frame.to_parquet(), *columns.split()) == expected


def test_a_bond_takes_the_first_quote_present_and_zero_is_none(read):
    quotes = ["101,100,4", ",100,4", "0,,4", ",,0", "0,0,0", ",,"]
    text = "date,curve,id,coupon_pct,maturity,dirty_price,clean_price,yield_pct\n" + "".join(
        f"2024-01-02,cop.tes,B{number},5,2030-01-15,{quote}\n" for number, quote in enumerate(quotes)
    )
    assert read.rows(text, "id", "quoted_as", "dirty_price", "clean_price", "quoted_yield") == [
        ("B0", "dirty_price", 101, None, None),
        ("B1", "clean_price", None, 100, None),
        ("B2", "quoted_yield", None, None, 0.04),
        ("B3", "quoted_yield", None, None, 0),
    ]


def test_duplicates_future_dates_and_odd_units_are_left_to_the_checks(read):
    text = "date,series,rate_pct\n2024-01-02,usd.sofr,5.4\n2024-01-02,usd.sofr,540\n2099-01-02,usd.sofr,0.054\n"
    assert read.rows(text, "date", "value") == [(ONE, 0.054), (ONE, 5.4), ("2099-01-02", 0.00054)]


def test_options_stand_in_for_absent_columns(read):
    assert read.rows("tenor,par_pct\n2Y,4\n", subject="eur.aaa", date=D1) == [(ONE, "eur.aaa", "par", 2, 0.04)]
    assert "--as" in read.refusal("date,rate_pct\n2024-01-02,5\n")
    assert "not a known series" in read.refusal("date,rate_pct\n2024-01-02,5\n", subject="usd.par")
    assert "holds usd.sofr" in read.refusal("date,series,rate_pct\n2024-01-02,usd.sofr,5\n", subject="usd.effr")


def test_a_tenor_column_may_name_its_kind(read):
    text = "date,curve,O/N,par_2Y_pct,10Y (%)\n2024-01-02,eur.aaa,3,4,5\n"
    assert read.rows(text, "kind", "tenor_years") == [("zero", 1 / 365), ("par", 2), ("zero", 10)]


def test_a_monthly_fixing_is_dated_the_first_of_its_month(read):
    text = "date,series,level\n2024-01-31,usd.cpi,308\n2024-02,usd.cpi,310\nMar 2024,usd.cpi,312\n"
    assert read.rows(text, "date") == ["2024-01-01", "2024-02-01", "2024-03-01"]
    assert "not a date" in read.refusal("date,series,rate_pct\n2024-02,usd.sofr,5\n")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("date,series,rate_pct\n2024-01-02,usd.sofer,5\n", "row 2: series 'usd.sofer' is not a known series; did you"),
        ("date,curve,1Y\n2024-01-02,eur.aa,5\n", "did you mean 'eur.aaa'?"),
        ("date,series,level\n2024-01-02,usd.sofr,5\n", "row 2: usd.sofr belongs in the column rate_pct"),
        ("date,series,rate\n2024-01-02,usd.sofr,5\n", "the header lacks rate_pct or level"),
        ("date,curve,tenor,zero_pct\n2024-01-02,eur.aaa,10,5\n", "row 2: tenor '10' is not a tenor"),
        ("date,curve,1Y,10X\n2024-01-02,eur.aaa,4,5\n", "the column '10X' is not a tenor"),
        ("date,curve,id,coupon,maturity,clean_price\n2024-01-02,cop.tes,A,5,2030-01-15,99\n", "lacks coupon_pct"),
        ("date,curve,expiry,price\n2024-01-02,brl.di,2025-01-02,-5\n", "row 2: price is negative"),
        ("date,portfolio,pnl\n2024-01-02,Rates/a,1\n2024-01-02,rates/b,1\n", "row 3: the portfolio 'rates' is also"),
    ],
)
def test_refusals_name_row_and_cause(read, text, reason):
    assert reason in read.refusal(text)
