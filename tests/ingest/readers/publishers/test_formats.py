"""Publishers' layouts on made-up values: the cases that the real files do not show."""

import datetime as dt
import json
from dataclasses import replace

import pytest

from ratecore.conventions.markets import MARKETS, SERIES, Series
from ratecore.ingest.readers.records import Source

NOTE = "912828AB1,MARKET BASED NOTE,0.04,01/02/2027,,98.5,98.25,98.3\n"
DATED = {"name": "securityprice_2024-06-26.csv"}


def test_every_source_has_its_own_rank():
    assert len(Source) == len(Source.__members__)
    assert (max(Source), min(Source)) == (Source.own_layout, Source.tesouro_direto)


@pytest.mark.parametrize("name", ["20240626.csv", "p 2024_06_26 (1).csv", "06-26-2024.csv", "p_26Jun2024.txt"])
def test_fedinvest_takes_its_date_from_the_name(read, name):
    assert read.rows(NOTE, "date", "maturity", name=name) == [("2024-06-26", "2027-01-02")]


@pytest.mark.parametrize("name", ["securityprice.csv", "01-02-2024.csv", "2024-06-25_2024-06-26.csv"])
def test_fedinvest_without_a_sure_date_needs_the_option(read, name):
    assert "--date" in read.refusal(NOTE, name=name)
    assert read.rows(NOTE, "date", name=name, date=dt.date(2024, 6, 26)) == ["2024-06-26"]


def test_fedinvest_security_types_and_a_lone_missing_close(read):
    text = NOTE + (
        "912810AB2,MARKET BASED BOND,0.1125,02/15/2030,02/15/2025,130,129,129.5\n"
        "912796E10,MARKET BASED BILL,0.0,07/05/2024,,0,99.8,99.9\n"
        "912828AB4,MARKET BASED FRN,0.0005,01/31/2026,,100,100,100\n"
        "912828AB5,TIPS,0.00125,01/15/2030,,90,90,90\n"
        "912828AB6,MARKET BASED NOTE,0.04,01/15/2027,,98.5,98.25,0\n"
    )
    assert read.rows(text, "security_type", **DATED) == ["fixed", "callable", "bill", "floating", "inflation"]


def test_fedinvest_copied_from_the_web_page(read):
    header = "CUSIP,SECURITY TYPE,RATE,MATURITY DATE,CALL DATE,BUY,SELL,END OF DAY\n"
    assert read.rows(header + NOTE.replace("0.04", "4.000%"), "coupon", "clean_price", **DATED) == [(0.04, 98.3)]


def test_a_damaged_first_fedinvest_row_is_no_title(read):
    assert read.refusal(NOTE.replace("MARKET", "MRKET") + NOTE, **DATED).startswith("row 1: security type")


def test_a_publishers_file_may_go_to_a_users_own_curve_in_its_currency(read):
    markets = MARKETS | {name: replace(MARKETS[like], id=name) for name, like in [("a", "usd.par"), ("b", "eur.aaa")]}
    assert read.rows(NOTE, "curve", markets=markets, subject="a", **DATED) == ["a"]
    assert "is in EUR" in read.refusal(NOTE, markets=markets, subject="b", **DATED)


def test_fred_with_several_series_or_an_unknown_one(read):
    text = "observation_date,DAAA,EFFR,SOFR\n2024-01-02,3.95,5.33,.\n"
    assert read.rows(text) == [("2024-01-02", "usd.effr", 0.0533)]
    other = "observation_date,OBFR\n2024-01-02,5.32\n"
    assert "--as" in read.refusal(other)
    assert read.rows(other, "value", series=SERIES | {"usd.obfr": Series("usd.obfr")}, subject="usd.obfr") == [0.0532]


def test_real_yields_are_not_taken_for_nominal_ones(read):
    assert "real yields" in read.refusal("Date,5 YR,7 YR,10 YR\n01/02/2024,1.76,1.75,1.74\n")
    assert "inflation-linked" in read.refusal(
        "Date,BETA0,BETA1,BETA2,BETA3,TIPSY02,TAU1,TAU2\n2024-01-02,1,1,1,1,1,1,2"
    )


def test_new_york_fed_csv(read):
    text = "Effective Date,Rate Type,Rate (%)\n01/02/2024,SOFR,5.40\n01/02/2024,OBFR,5.32\n01/02/2024,EFFR,5.33\n"
    assert read.rows(text) == [("2024-01-02", "usd.sofr", 0.054), ("2024-01-02", "usd.effr", 0.0533)]
    assert read.refusal(text.replace("EFFR", "EFR")).startswith("row 4: rate type 'EFR'")


def test_ecb_api_reads_only_aaa_spot_rates_and_the_short_term_rate(read):
    aaa = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM"
    keys = [f"{aaa}.SR_1Y6M", f"{aaa}.IF_10Y", f"{aaa.replace('N_A', 'N_C')}.SR_10Y", "EST.B.EU000A2X2A25.WT"]
    text = "KEY,FREQ,TIME_PERIOD,OBS_VALUE\n" + "".join(f"{key},B,2020-01-02,-0.539\n" for key in keys)
    assert read.rows(text, table="rate_quotes") == [("2020-01-02", "eur.aaa", "zero", 1.5, -0.00539)]
    assert read.rows(text, table="fixings") == [("2020-01-02", "eur.estr", -0.00539)]


@pytest.mark.parametrize(
    ("name", "subject", "value", "expected"),
    [
        ("bcdata.sgs.12.csv", None, "0,043739", ("brl.cdi", 0.1165)),  # 1.00043739 ** 252 = 1.11650
        ("bcdata.sgs.11 (1).csv", None, "0,043739", ("brl.selic", 0.1165)),
        ("bcdata.sgs.4389.csv", None, "11,65", ("brl.cdi", 0.1165)),
        ("cdi.csv", "brl.cdi", "0,043739", ("brl.cdi", 0.1165)),
        ("cdi.csv", "brl.cdi", "11,65", ("brl.cdi", 0.1165)),
        ("ipca.csv", "brl.ipca", "1,00", ("brl.ipca", pytest.approx(1.01**12 - 1))),
    ],
)
def test_bcb_units(read, name, subject, value, expected):
    text = f'"data";"valor"\n"01/02/2024";"{value}"\n'
    assert read.rows(text, name=name, subject=subject) == [("2024-02-01", *expected)]


def test_bcb_does_not_guess(read):
    text = "data;valor\n01/02/2024;0,80\n"
    assert "--as" in read.refusal(text, name="bcdata.sgs.4390.csv")
    assert "a day or a year" in read.refusal(text, subject="brl.selic")


def test_banrep_headings_name_the_series(read):
    ibr = "Indicador Bancario de Referencia (IBR)"
    text = f'Fecha;"{ibr} overnight, efectiva";"{ibr} overnight, nominal";"{ibr} a 3 meses, nominal"\n'
    assert read.rows(text + "02/01/2024;13,0;12,1;12,2\n") == [("2024-01-02", "cop.ibr", 0.121)]
    assert read.rows("Fecha;Tasa DTF a 90 días, mensual\n2024/01/31;11,6\n", "series") == ["cop.dtf_monthly"]
    assert read.rows("Tasa cero cupón UVR\nFecha;Tasa a 5 años (%)\n02/01/2024;4\n", "curve") == ["cop.tes_uvr"]
    assert read.rows("Fecha;B0;B1;B2;Tau\n02/01/2024;0.05;0.01;0.02;2.3\n", "curve") == ["cop.tes_uvr"]


def test_banrep_does_not_guess(read):
    assert "--as" in read.refusal("Fecha;Tasa a 5 años (%)\n02/01/2024;4\n")
    assert "cop.cpi is a level" in read.refusal("Fecha;Porcentaje (%)\n2024/01/31;4\n", subject="cop.cpi")
    assert "is in USD" in read.refusal("Fecha;Porcentaje (%)\n2024/01/31;4\n", subject="usd.sofr")


def test_banrep_json_dates_are_midnight_in_bogota(read):
    midnight = dt.datetime(2024, 1, 2, 5, tzinfo=dt.UTC).timestamp() * 1000
    reply = [{"id": 15276, "nombre": "", "data": [[midnight, 4.5], [midnight + 86_400_000, None]]}]
    assert read.rows(json.dumps(reply)) == [("2024-01-02", "cop.tes_uvr", "zero", 5, 0.045)]
    assert "no data" in read.refusal(json.dumps([{"id": 1, "nombre": None, "data": []}]))


def test_b3_premio_and_its_faults(read):
    line = f"0000010010120240102IDI3ABCDVE20250102{40000000:015d}{12345:015d}2\r\n"
    assert read.rows(line, "underlying", "strike", "is_call", "premium") == [("brl.idi2009", 400000, False, 123.45)]
    assert read.rows(line, "underlying", subject="brl.idi2003") == ["brl.idi2003"]
    assert read.refusal(line + line[:60]).startswith("row 2: the file is cut off")
    assert read.refusal(line + line.replace("12345", "12 45")).startswith("row 2: '000000000012 45' in columns 53")
