"""Every real file, against a second and naive reading of it, or against figures that its publisher gives elsewhere."""

import csv
import datetime as dt
import functools
import gzip
import io
import json
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

from ratecore.ingest.readers.records import Refusal

UNNAMED = {
    "cpi_1954_2021.csv": "cop.cpi",
    "dtf_monthly_1990_2021.csv": "cop.dtf_monthly",
    "tib_2008_2021.csv": "cop.tib",
}
NAMED = UNNAMED | {"cpi_u_nsa_1913_2026.csv": "usd.cpi_nsa", "euribor_6m_2010_2026.csv": "eur.euribor6m"}
CUT_OFF = "PrecoTaxaTesouroDireto_cut_off.csv"
ARCHIVE = "treasury_prices_2010_2016.zip"
SUPPORTED = {
    "books": ["us_desk.csv", "validation.csv"],
    "br": ["BD_*", "Indic_*", "Pre*", "SPRD*", "bcdata.sgs.*", "di1_*", "federal_bonds_*", "ms*.txt", "ntnb_*"],
    "co": ["cpi_*", "dtf_*", "suameca_*", "tes_*", "tib_*", "uvr_*"],
    "swaps": ["euribor_*"],
    "fx": ["*"],
    "uk": ["GLC_*", "Tradeweb_*", "dmo-*"],
    "eu": ["ecb_aaa_*", "ecb_estr.csv"],
    "us": ["CPIAUCSL.csv", "DFF.csv", "FEDFUNDS.csv", "SOFR*", "daily-treasury-*", "feds200628_*", "nyfed_*"],
}
SUPPORTED["us"] += ["securityprice_*", "yield-curve-*", "CPIAUCNS.csv", "DFII*", "FRB_H15_*", "tips_*", "cpi_u_*"]


@functools.lru_cache(maxsize=2)
def lines(path, separator=",", encoding="utf-8-sig"):
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return list(csv.reader(content.decode(encoding).splitlines(), delimiter=separator))


def iso(text, form):
    return dt.datetime.strptime(text, form).date().isoformat()


def number(text):
    return float(text.replace(",", "."))


def assert_same(found, expected, tolerance=1e-12):
    """Rows agree in any order: exactly in their keys, and within the tolerance in their last value."""
    found, expected = sorted(found), sorted(expected)
    assert len(expected) > 0
    assert [row[:-1] for row in found] == [row[:-1] for row in expected]
    np.testing.assert_allclose([row[-1] for row in found], [row[-1] for row in expected], rtol=0, atol=tolerance)


def test_every_supported_file_is_read_but_the_one_cut_off(read, data):
    matches = [list((data / folder).glob(name)) for folder, names in SUPPORTED.items() for name in names]
    assert all(matches)
    paths = [path for some in matches for path in some]
    items = [item for path in paths for item in read.items(path, subject=NAMED.get(path.name))]
    refusals = [item for item in items if isinstance(item, Refusal)]
    assert len(items) == len(paths)
    assert [refusal.name for refusal in refusals] == [CUT_OFF]
    assert refusals[0].reason.startswith("row 24524: the file is cut off")


def test_treasury_archive(read, data):
    readings = read.items(data / "us" / ARCHIVE)
    assert len(readings) == 1539
    provisional = set()
    with zipfile.ZipFile(data / "us" / ARCHIVE) as archive:
        for reading in readings:
            name, quotes = reading.name.split("/")[1], reading.tables["bond_quotes"]
            rows = [line.split(",") for line in archive.read(name).decode().splitlines()]
            assert quotes["id"].to_pylist() == [row[0] for row in rows]
            assert quotes["coupon"].to_pylist() == [float(row[2]) for row in rows]
            assert str(quotes["date"][0]) in name
            if quotes["provisional"][0].as_py():
                provisional.add(name[14:24])
            else:
                assert quotes["clean_price"].to_pylist() == [float(row[7]) for row in rows]
    assert provisional == {"2014-09-12", "2014-11-21", "2016-02-24"}


def test_same_evening_treasury_prices_are_the_mean_of_those_quoted(read, data):
    path = data / "us/securityprice_2024-06-26.csv"
    expected = [
        (iso(row[3], "%m/%d/%Y"), True, np.mean([float(price) for price in row[5:7] if float(price)]))
        for row in lines(path)
    ]
    assert_same(read.rows(path, "maturity", "provisional", "clean_price"), expected)


@pytest.mark.parametrize(
    ("name", "series", "unit"),
    [
        ("us/DFF.csv", "usd.effr", 100),
        ("us/FEDFUNDS.csv", "usd.fedfunds", 100),
        ("us/SOFR.csv", "usd.sofr", 100),
        ("us/SOFR_old_header.csv", "usd.sofr", 100),
        ("us/CPIAUCSL.csv", "usd.cpi", 1),
        ("eu/ecb_estr.csv", "eur.estr", 100),
        ("co/dtf_weekly_1984_2003.csv", "cop.dtf", 100),
    ],
)
def test_fixings_with_iso_dates(read, data, name, series, unit):
    expected = [(row[0], series, float(row[-1]) / unit) for row in lines(data / name)[1:] if row[-1] not in ("", ".")]
    assert_same(read.rows(data / name), expected)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("daily-treasury-rates_2024.csv", "%m/%d/%Y"),
        ("daily-treasury-rates_2025.csv", "%m/%d/%Y"),
        ("yield-curve-rates-1990-2023.csv", "%m/%d/%y"),
    ],
)
def test_par_yields(read, data, name, form):
    header, *rows = lines(data / "us" / name)
    tenors = [float(heading.split()[0]) / (1 if "Yr" in heading else 12) for heading in header[1:]]
    expected = [
        (date, "usd.par", "par", tenor, float(text) / 100)
        for row in rows
        for date in [iso(row[0], form)]
        for tenor, text in zip(tenors, row[1:], strict=True)
        if text not in ("", "N/A")
    ]
    assert_same(read.rows(data / "us" / name), expected)


def test_the_par_yield_feed_agrees_with_the_archive_file(read, data):
    archive = read.rows(data / "us/yield-curve-rates-1990-2023.csv")
    assert_same(read.rows(data / "us/daily-treasury-rates_2020.xml"), [row for row in archive if row[0][:4] == "2020"])


@pytest.mark.parametrize("name", ["feds200628_excerpt.csv", "feds200628_month_ends.csv"])
def test_the_feds_parameters(read, data, name):
    rows = lines(data / "us" / name)
    start = next(index for index, row in enumerate(rows) if row[:1] == ["Date"])
    records = [dict(zip(rows[start], row, strict=True)) for row in rows[start + 1 :] if row[1] != "NA"]
    for column in ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2"):
        given = [r for r in records if column not in ("beta3", "tau2") or r["TAU2"] != "-999.99"]
        found = {date: value for date, value in read.rows(data / "us" / name, "date", column) if value is not None}
        assert found == pytest.approx(
            {r["Date"]: float(r[column.upper()]) / (100 if "b" in column else 1) for r in given}
        )


def test_new_york_fed_json(read, data):
    path = data / "us/nyfed_sofr.json"
    rates = json.loads(path.read_text())["refRates"]
    assert_same(read.rows(path), [(rate["effectiveDate"], "usd.sofr", rate["percentRate"] / 100) for rate in rates])


@pytest.mark.parametrize(("tenor", "years"), [("3M", 0.25), ("1Y", 1), ("5Y", 5), ("10Y", 10), ("30Y", 30)])
def test_ecb_spot_rates(read, data, tenor, years):
    path = data / f"eu/ecb_aaa_spot_{tenor}.csv"
    assert_same(read.rows(path), [(row[0], "eur.aaa", "zero", years, float(row[2]) / 100) for row in lines(path)[1:]])


@pytest.mark.parametrize("name", ["ms140617.txt", "ms150925.txt", "ms250211.txt"])
def test_anbima(read, data, name):
    expected = [
        (iso(row[1], "%Y%m%d"), f"{row[0]} {iso(row[4], '%Y%m%d')}", 0.1 * (row[0] == "NTN-F"), number(row[8]) / 10)
        for row in lines(data / "br" / name, "@", "latin-1")[3:]
        if row[0] in ("LTN", "NTN-F", "LFT")
    ]
    rows = read.rows(data / "br" / name, "date", "id", "coupon", "dirty_price", table="bond_quotes")
    assert_same([row for row in rows if not row[1].startswith("NTN-B")], expected)


@pytest.mark.parametrize(
    ("name", "price"),
    [("br/federal_bonds_2020_2025.csv.gz", "dirty_price"), ("co/tes_prices_2026-08-14.csv", "clean_price")],
)
def test_bonds_in_our_layout(read, data, name, price):
    expected = [(row[0], row[2], row[4], float(row[5])) for row in lines(data / name)[1:]]
    assert_same(read.rows(data / name, "date", "id", "maturity", price), expected, 0)


def test_tesouro_direto_up_to_the_cut(read, data):
    whole = (data / "br" / CUT_OFF).read_text().rpartition("\n")[0]
    expected = [
        (iso(row[2], "%d/%m/%Y"), iso(row[1], "%d/%m/%Y"), 0.1 * ("Juros" in row[0]), True, number(row[7]) / 10)
        for row in csv.reader(whole.splitlines(), delimiter=";")
        if "Prefixado" in row[0] and number(row[7])
    ]
    assert_same(read.rows(whole, "date", "maturity", "coupon", "provisional", "dirty_price"), expected)


def test_di_futures_agree_across_b3s_formats(read, data):
    path = data / "br/di1_settlements_2003_2024.csv.gz"
    history = [(row[0], row[2], float(row[3])) for row in lines(path)[1:] if row[3] and float(row[3])]
    assert read.rows(path, "date", "expiry", "price") == history
    for name in ("BD_Final_20150102.txt.gz", "BD_Arbit_20150925.txt.gz", "SPRD231222.zip", "SPRD240426.zip"):
        found = read.rows(data / "br" / name, "date", "expiry", "price", table="future_quotes")
        # Each of the files leaves out some contracts that nobody holds.
        same_day = {(*row[0:3:2], float(row[3])) for row in lines(path) if row[0] == found[0][0] and float(row[4])}
        assert len(same_day) > 25
        assert same_day <= set(found)


def test_price_report_against_its_text(read, data):
    with zipfile.ZipFile(path := data / "br/SPRD250203.zip") as archive:
        text = archive.read(archive.namelist()[0]).decode()
    prices = re.findall(r"<TckrSymb>DI1\w{3}<.*?<AdjstdQt [^>]*>([\d.]+)", text, re.DOTALL)
    assert read.rows(path, "price", table="future_quotes") == [float(price) for price in prices]


@pytest.mark.parametrize(("name", "count"), [("BD_Final_20150102.txt.gz", 77), ("BD_Arbit_20150925.txt.gz", 750)])
def test_bulletin_options_match_their_tickers(read, data, name, count):
    tickers = re.findall(rb" IDI[A-Z]\d\d([CP])(\d+) ", gzip.decompress((data / "br" / name).read_bytes()))
    assert len(tickers) == count
    found = read.rows(data / "br" / name, "is_call", "strike", table="option_quotes")
    assert found == [(right == b"C", float(strike)) for right, strike in tickers]


@pytest.mark.parametrize(
    ("name", "index"), [("BD_Final_20150102.txt.gz", 174_685.75), ("Premio_20141212.txt", 129_478.51)]
)
def test_premia_imply_the_known_index_by_parity(read, data, name, index):
    """call - put + strike x price / 100,000. The first index is B3's for the day; the second belongs to no preset."""
    options = read.rows(data / "br" / name, "date", "expiry", "strike", "is_call", "premium", table="option_quotes")
    prices = {r[2]: float(r[3]) for r in lines(data / "br/di1_settlements_2003_2024.csv.gz") if r[0] == options[0][0]}
    premium = {(expiry, strike, is_call): value for _, expiry, strike, is_call, value in options}
    implied = [
        call - premium[expiry, strike, False] + strike * prices[expiry] / 100_000
        for (expiry, strike, is_call), call in premium.items()
        if is_call and (expiry, strike, False) in premium and expiry in prices
    ]
    assert np.median(implied) == pytest.approx(index, abs=0.05)


def test_premio_of_2005_is_on_the_first_index(read, data):
    text = [line for line in (data / "br/Premio_20050923.txt").read_text().splitlines() if line[19:22] == "IDI"]
    expected = [("brl.idi2003", line[27] == "C", int(line[37:52]) / 100, int(line[52:67]) / 100) for line in text]
    assert read.rows(data / "br/Premio_20050923.txt", "underlying", "is_call", "strike", "premium") == expected


def test_indic_gives_the_published_idi_and_the_central_banks_rates(read, data):
    found = {(d, s): v for day in ("20141212", "20150102") for d, s, v in read.rows(data / f"br/Indic_{day}.txt")}
    assert found["2014-12-12", "brl.idi2003"] == 427_786.90
    assert found["2014-12-12", "brl.idi2009"] == 173_700.94
    assert found["2015-01-02", "brl.idi2009"] == 174_685.75
    central_bank = {(d, s): v for code in (12, 1178) for d, s, v in read.rows(data / f"br/bcdata.sgs.{code}.csv")}
    rates = {key: value for key, value in found.items() if "idi" not in key[1]}
    assert len(rates) == 10
    assert rates == {key: central_bank[key] for key in rates}


def test_central_bank_series(read, data):
    selic, cdi, ipca = (data / f"br/bcdata.sgs.{name}" for name in ("1178.csv", "12.csv", "433.json"))
    expected = [(iso(row[0], "%d/%m/%Y"), "brl.selic", number(row[1]) / 100) for row in lines(selic, ";")[1:]]
    assert_same(read.rows(selic), expected, 1e-9)
    # The annual rate at two decimals must give back the published daily percent, to its six decimals.
    daily = [(date, 100 * ((1 + rate) ** (1 / 252) - 1)) for date, rate in read.rows(cdi, "date", "value")]
    assert_same(daily, [(iso(row[0], "%d/%m/%Y"), number(row[1])) for row in lines(cdi, ";")[1:]], 1e-6)
    monthly = [(date, 100 * ((1 + rate) ** (1 / 12) - 1)) for date, rate in read.rows(ipca, "date", "value")]
    assert_same(monthly, [(iso(r["data"], "%d/%m/%Y"), float(r["valor"])) for r in json.loads(ipca.read_text())])


@pytest.mark.parametrize(("name", "series"), UNNAMED.items())
def test_banrep_csv_needs_its_series_named(read, data, name, series):
    path, unit = data / "co" / name, 1 if series == "cop.cpi" else 100
    assert "--as" in read.refusal(path)
    dates = [(iso(row[0], "%Y/%m/%d"), number(row[1]) / unit) for row in lines(path, ";")[1:]]
    expected = [(date if series == "cop.tib" else f"{date[:8]}01", series, value) for date, value in dates]
    assert_same(read.rows(path, subject=series), expected)


PESOS, UVR = ([(curve, "zero", years) for years in (1, 5, 10)] for curve in ("cop.tes", "cop.tes_uvr"))


@pytest.mark.parametrize(
    ("name", "sheet", "columns", "unit"),
    [
        ("tes_zero_pesos_2003_2024.xlsx", 0, PESOS, 100),
        ("tes_zero_pesos_uvr_2003_2026.xlsx", 0, PESOS + UVR, 100),
        ("tib_1995_2023.xlsx", 0, [("cop.tib",)], 100),
        ("uvr_1993_2024.xlsx", 1, [("cop.uvr",)], 1),
    ],
)
def test_banrep_excel_against_openpyxl(read, data, name, sheet, columns, unit):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(io.BytesIO((data / "co" / name).read_bytes()))
    expected = [
        (str(row[0])[:10].replace("/", "-"), *column, value / unit)
        for row in book.worksheets[sheet].values
        for column, value in zip(columns, row[1:], strict=False)
        if isinstance(value, int | float)
    ]
    assert_same(read.rows(data / "co" / name), expected)


def test_banrep_betas_and_portal_reply(read, data):
    path = data / "co/tes_betas_pesos.csv"
    assert read.rows(path) == [(iso(r[0], "%d/%m/%Y"), "cop.tes", *map(float, r[1:])) for r in lines(path, ";")[1:]]
    path = data / "co/suameca_241_ibr.json"
    (reply,) = json.loads(path.read_text(encoding="utf-8"))
    found = read.rows(path)
    assert found[-1][:2] == (iso(reply["fecha"], "%d/%m/%Y"), "cop.ibr")
    assert [row[2] for row in found] == pytest.approx([value / 100 for _, value in reply["data"]])
