"""The table reader, seen through small files. Each expected value is the one typed into the file."""

import pytest

FIXINGS = "date,series,rate_pct\n2024-01-02,usd.sofr,5.4\n2024-01-16,usd.sofr,-0.125\n"
EXPECTED = [("2024-01-02", "usd.sofr", 0.054), ("2024-01-16", "usd.sofr", -0.00125)]


def pnl(*amounts):
    return "date;portfolio;pnl\n" + "".join(f"2024-01-{day:02d};a;{text}\n" for day, text in enumerate(amounts, 1))


def dated(*dates):
    return "date;series;rate_pct\n" + "".join(f"{date};usd.sofr;5\n" for date in dates)


@pytest.mark.parametrize(
    "content",
    [
        FIXINGS.rstrip(),
        FIXINGS.replace("\n", "\r"),
        FIXINGS.replace("\n", "\r\r\n"),
        FIXINGS.replace("\n", ",,\n"),
        FIXINGS.replace(",", " , "),
        FIXINGS.encode("utf-16-le"),
        FIXINGS.encode("utf-32"),
        FIXINGS + "\x1a",
        "sep=;\n" + FIXINGS.replace(",", ";"),
        "Rates, by day, in percent\nAs of,2024-01-31\n\n" + FIXINGS,
        FIXINGS + "\nSource: New York Fed, 2024\nAll rights reserved\n",
        FIXINGS + "Total,,5.275\n",
        FIXINGS + "(2 rows)",
        FIXINGS.replace("5.4\n", "5.4\n\n# a comment\ndate,series,rate_pct\n"),
        FIXINGS.replace("rate_pct\n", "rate_pct\nyyyy-mm-dd,,%\n"),
        FIXINGS.replace("date,series,rate_pct", " DATE ,Series,Rate (%)").replace("usd.sofr", "USD.SOFR"),
        FIXINGS + "2024-01-17,usd.sofr,\n2024-01-18,usd.sofr,#N/A\n2024-01-19,usd.sofr,.\n",
    ],
)
def test_ordinary_variations_change_nothing(read, content):
    assert read.rows(content) == EXPECTED


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234.567", "1,234"], [1234567, 1.234]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["1 234,5", "1\u202f234", "1'234'567"], [1234.5, 1234, 1234567]),
        (["(1,234.50)", "−5", "7-", "+3", "1.5e3", ".5"], [-1234.5, -5, -7, 3, 1500, 0.5]),
        (["-$1,200.00", "$ 5", "($3.5)", "12,34,567"], [-1200, 5, -3.5, 1234567]),
        (["１，２３４．５", "－５", "（３）", "2.２5"], [1234.5, -5, -3, 2.25]),
        (["R$ 1.200,00", "0"], [1200, 0]),
    ],
)
def test_number_forms(read, texts, values):
    assert read.rows(pnl(*texts), "pnl") == values


def test_a_doubtful_decimal_mark_needs_the_option(read):
    assert "row 3: pnl '1.234' can be read two ways" in read.refusal(pnl("7", "1.234"))
    assert "--decimal" in read.refusal('date,portfolio,pnl\n2024-01-02,a,"1,234"\n')
    assert read.rows(pnl("1.234"), "pnl", decimal="comma") == [1234]
    assert read.rows(pnl("1.234"), "pnl", decimal="point") == [1.234]


def test_a_comma_separated_file_or_a_percentage_settles_the_mark(read):
    assert read.rows(pnl("1.234").replace(";", ","), "pnl") == [1.234]
    assert read.rows("date;series;rate_pct\n2024-01-02;usd.sofr;4,125\n", "value") == [0.04125]


@pytest.mark.parametrize(
    "text", ["abc", "1,23,4", "1.2.3", "inf", "1e999", "5%", "#DIV/0!", "1_000", "99-16", "--5", "4²"]
)
def test_what_is_no_number_is_refused_with_its_row(read, text):
    assert read.refusal(pnl("1", text)) == f"row 3: pnl {text!r} is not a number"


def test_mixed_decimal_marks_are_refused(read):
    assert read.refusal(pnl("1.5", "2.5", "3,5")).startswith("row 4: pnl '3,5' has another decimal mark")


@pytest.mark.parametrize(
    "text",
    [
        *["2024-03-15", "2024/3/15", "20240315", "15/03/2024", "3/15/24", "15.03.2024", "15-Mar-24", "15MAR2024"],
        *["March 15, 2024", "Fri, 15th March 2024", "15 de marzo de 2024", "15 de março de 2024", "2024-Mar-15"],
        *["2024-03-15 00:00:00", "2024-03-15T23:00:00-05:00", "3/15/2024 12:00 AM"],
        "45366",  # Excel's serial: 2024-01-01 is 45292, and 15 March is 31 + 29 + 14 days later
    ],
)
def test_date_spellings(read, text):
    assert read.rows(dated(text), "date") == ["2024-03-15"]


def test_day_and_month_order_is_settled_once_for_the_file(read):
    assert read.rows(dated("01/02/2024", "13/02/2024"), "date") == ["2024-02-01", "2024-02-13"]
    assert read.rows(dated("01/02/2024", "01/13/2024"), "date") == ["2024-01-02", "2024-01-13"]
    assert read.rows(dated("01/01/2024"), "date") == ["2024-01-01"]
    assert "another order of day and month" in read.refusal(dated("13/02/2024", "02/13/2024"))
    bonds = "date,curve,id,coupon_pct,maturity,clean_price\n01/02/24,usd.treasury,A,4,15/11/54,99\n"
    assert read.rows(bonds, "date", "maturity") == [("2024-02-01", "2054-11-15")]


def test_a_doubtful_order_needs_the_option(read):
    assert "--date-order" in read.refusal(dated("01/02/2024"))
    assert "--date-order" in read.refusal(dated("24-01-15"))
    assert read.rows(dated("01/02/2024"), "date", date_order="dmy") == ["2024-02-01"]
    assert read.rows(dated("01/02/2024"), "date", date_order="mdy") == ["2024-01-02"]


def test_a_two_digit_year_of_an_observation_may_be_of_the_last_century(read):
    assert read.rows(dated("7/13/54", "7/13/24"), "date") == ["1954-07-13", "2024-07-13"]


@pytest.mark.parametrize("date", ["2024-02-30", "", "yesterday", "########", "#REF!", "*2024-01-03", "0024-01-03"])
@pytest.mark.parametrize("rest", ["", "2024-01-31;usd.sofr;5\n"])
def test_a_row_with_a_bad_date_is_never_taken_for_a_note(read, date, rest):
    assert read.refusal(dated("2024-01-02", date) + rest).startswith("row 3:")


def test_rows_of_the_wrong_length_are_refused(read):
    assert read.refusal(FIXINGS.replace("5.4", "5,4")).startswith("row 2: the row has more fields")
    assert "row 2: the row is 1 field(s) short" in read.refusal("date,curve,1Y,2Y\n2024-01-02,eur.aaa,3\n")


def test_a_row_of_other_units_is_not_passed_over(read):
    assert read.refusal(FIXINGS.replace("rate_pct\n", "rate_pct\nyyyy-mm-dd,,bp\n")).startswith("row 2:")


def test_a_doubled_column_is_refused(read):
    assert "twice" in read.refusal("date,series,rate_pct,Rate %\n2024-01-02,usd.sofr,5,6\n")


def test_rows_are_numbered_as_an_editor_shows_them(read):
    text = 'Title\n\ndate,series,rate_pct,note\n2024-01-02,usd.sofr,5,"two\nlines"\n\n2024-01-03,usd.sofr,6,\n'
    assert read.rows(text, "file_row") == [4, 7]


def test_encodings_keep_names_whole(read):
    text = "date,portfolio,pnl\n2024-01-02,São Paulo,1\n"
    for content in (text.encode("cp1252"), text.encode("utf-16"), text.replace("ão ", "a\u0303o\xa0")):
        assert read.rows(content, "portfolio") == ["São Paulo"]
    assert "save it as UTF-8" in read.refusal(text.replace("São", "Москва").encode("cp1251"))
    assert "save it as UTF-8" in read.refusal(text.encode() + text.encode("cp1252"))


def test_a_file_longer_than_a_chunk_keeps_its_order(read):
    text = "date,portfolio,pnl\n" + "".join(f"2024-01-02,p{row % 7},{row}.5\n" for row in range(4500))
    assert read.rows(text + "\nNotes: a, b, c, d\n", "portfolio", "pnl") == [
        (f"p{r % 7}", r + 0.5) for r in range(4500)
    ]
