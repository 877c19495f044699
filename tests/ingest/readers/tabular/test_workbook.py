import datetime as dt
import decimal
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

DAY = dt.date(2024, 1, 2)
FIXINGS = [["date", "series", "rate_pct"], [DAY, "usd.sofr", 5.4]]
BONDS = ["date", "curve", "id", "coupon_pct", "maturity", "clean_price"]
POSITIONS = ["as_of", "portfolio", "id", "type", "curve", "notional", "maturity", "index", "spread_bp"]


def workbook(*sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def formatted(cell, code):
    return lambda book: setattr(book["S1"][cell], "number_format", code)


def parquet(**columns):
    pq.write_table(pa.table(columns), saved := io.BytesIO())
    return saved.getvalue()


def test_a_cell_formatted_as_a_percentage_is_read_as_it_is_shown(read):
    rows = [FIXINGS[0], [DAY, "usd.sofr", 0.054]]
    assert read.rows(workbook(rows, edit=formatted("C2", "0.00%")), "value") == [0.054]
    assert read.rows(workbook(rows, edit=formatted("C2", "0.000%")), "value") == [0.054]
    assert read.rows(workbook(FIXINGS, edit=formatted("C2", '0.0"%"')), "value") == [0.054]


def test_numeric_ids_keep_the_digits_that_are_shown(read):
    rows = [BONDS, [DAY, "usd.treasury", 1234, 4, DAY.replace(year=2030), 99.5]]
    assert read.rows(workbook(rows), "id") == ["1234"]
    assert read.rows(workbook(rows, edit=formatted("C2", "000000")), "id") == ["001234"]
    rows[1][2] = 912828e10
    assert "turned into a number" in read.refusal(workbook(rows))


@pytest.mark.parametrize("spread", ["#DIV/0!", "=10+2"])
def test_an_error_or_an_uncalculated_formula_is_not_an_empty_cell(read, spread):
    rows = [POSITIONS, [DAY, "a", "F", "floater", "usd.par", 1, DAY.replace(year=2030), "usd.sofr", spread]]
    assert read.rows(workbook(rows), "problem")[0].startswith("spread_bp")


def test_every_visible_sheet_with_a_known_header_is_read(read):
    other = [[], ["", "Rates"], ["", *FIXINGS[0]], ["", 45294, "usd.effr", "5,33"]]
    book = workbook([["Read me"]], FIXINGS, other, FIXINGS, edit=lambda b: setattr(b["S4"], "sheet_state", "hidden"))
    assert read.rows(book) == [("2024-01-02", "usd.sofr", 0.054), ("2024-01-03", "usd.effr", 0.0533)]


def test_one_bad_sheet_refuses_the_workbook(read):
    bad = [FIXINGS[0], [DAY, "usd.sofr", True]]
    assert read.refusal(workbook(FIXINGS, bad)) == "sheet 'S2', row 2: rate_pct 'True' is not a number"


def test_an_id_may_not_recur_on_another_sheet(read):
    rows = [POSITIONS[:7], [DAY, "a", "Z", "zero", "usd.par", 1, DAY.replace(year=2030)]]
    assert "id 'Z' is already" in read.refusal(workbook(rows, rows))


def test_a_far_stray_cell_is_refused_before_it_is_loaded(read):
    assert "limit" in read.refusal(workbook(FIXINGS, edit=lambda book: book["S1"].cell(1_000_000, 900, "x")))


def test_damaged_files_are_refused(read):
    book = workbook(FIXINGS)
    assert "cut off" in read.refusal(book[:-40])
    assert "damaged" in read.refusal(book.replace(b"xl/worksheets/sheet1", b"xl/worksheets/sheetX"))
    assert "damaged" in read.refusal(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "cut off" in read.refusal(parquet(date=[DAY])[:-9])


@pytest.mark.parametrize(
    "rates",
    [
        pa.array([4.1, None], pa.float32()),
        pa.array([4.1, float("nan")]),
        pa.array([decimal.Decimal("4.10"), None]),
        pa.array(["4,1", None]),
    ],
)
def test_parquet_types(read, rates):
    late = pa.array([dt.datetime(2024, 1, 3, 2, tzinfo=dt.UTC)] * 2, pa.timestamp("ns", "America/New_York"))
    series = pa.array(["usd.sofr", "usd.effr"]).dictionary_encode()
    content = parquet(date=late, series=series, rate_pct=rates, level=pa.nulls(2), tags=[["a"], []])
    assert read.rows(content) == [("2024-01-02", "usd.sofr", 0.041)]
