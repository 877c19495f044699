"""Downloads, against a server on loopback that replays the publishers' files and their errors."""

import datetime as dt
import io
import json
import threading
import zipfile

import pytest
from pydantic import ValidationError

from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.ingest.downloads.feeds import FEEDS
from ratecore.ingest.downloads.fetch import fetch
from ratecore.ingest.readers import limits
from ratecore.settings.operations import Addresses
from tests.publishers import price_date, replaying

day = dt.date.fromisoformat
ERROR_PAGE = b"<!DOCTYPE html><html><head><title>Service unavailable</title></head></html>"
NOTE = "912828AB1,MARKET BASED NOTE,0.04,01/15/2027,,98.5,98.25,{close}\r\n"
FEDFUNDS = b"observation_date,FEDFUNDS\n2024-01-01,5.33\n"


def evening(date):
    return dt.datetime.fromisoformat(f"{date}T23:00Z")


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


@pytest.fixture
def server(desk, monkeypatch):
    with replaying(desk, monkeypatch) as server:
        yield server


def in_turn(*answers):
    remaining = iter(answers)
    return lambda *_: next(remaining)


def test_every_preset_with_a_publisher_can_be_fetched():
    with_another = {"usd.tips", "brl.ntnb", "brl.vna"}
    by_file = {"cop.dtf_monthly", "gbp.gilt", "jpy.gov", "usd.ois", "eur.ois", "eur.euribor3m", "eur.euribor6m"}
    by_file |= {"usd.cpi_reference", "usd.tbill13w", "usd.swaption", "eur.swaption"}
    assert (MARKETS.keys() | SERIES.keys()) - FEEDS.keys() == with_another | by_file
    assert {feed.publisher for feeds in FEEDS.values() for feed in feeds} == set(Addresses.model_fields)


def test_treasury_prices_are_fetched_once_and_not_on_holidays(desk, server, data):
    with zipfile.ZipFile(data / "us/treasury_prices_2010_2016.zip") as archive:
        server.answer = lambda _, form: archive.read(f"securityprice_{price_date(form)}.csv")
        for _ in range(2):
            reply = desk.cli("fetch", "usd.treasury", "--from", "2010-05-28", "--to", "2010-06-01")
            assert reply.exit_code == 0, reply.output
        expected = archive.read("securityprice_2010-06-01.csv").decode().splitlines()[-1].split(",")
    assert [price_date(form) for _, form in server.asked] == ["2010-05-28", "2010-06-01"]  # the 31st is Memorial Day
    assert server.asked[0][1].items() >= {"fileType": "csv", "csv": "CSV FORMAT"}.items()
    assert "nothing that can be downloaded is missing" in reply.stdout
    stored = desk.rows("SELECT clean_price FROM bond_quotes WHERE date = '2010-06-01' AND id = ?", expected[0])
    assert stored == [(float(expected[7]),)]
    assert desk.rows("SELECT DISTINCT origin LIKE 'http://127.0.0.1%/securityPriceDetail' FROM files") == [(True,)]


def test_a_provisional_day_is_fetched_again_and_an_empty_one_is_no_error(desk, server):
    server.answer = lambda *_: NOTE.format(close=0).encode()
    fetch(desk.workspace, ["usd.treasury"], day("2024-06-26"), now=evening("2024-06-26"))
    assert desk.rows("SELECT clean_price, provisional FROM bond_quotes") == [(98.375, True)]
    server.answer = in_turn(NOTE.format(close=98.5).encode(), b"")
    fetched = fetch(desk.workspace, ["usd.treasury"], now=evening("2024-06-27"))
    assert desk.rows("SELECT clean_price, provisional FROM bond_quotes") == [(98.5, False)]
    assert fetched.ok
    assert fetched.notes == ["usd.treasury: the publisher has no data for securityprice_2024-06-27.csv."]


def test_an_expired_token_is_renewed(desk, server):
    def expire(*_):
        server.session += 1
        return b""

    server.answer = expire
    assert fetch(desk.workspace, ["usd.treasury"], day("2024-06-25"), day("2024-06-26")).ok
    assert [price_date(form) for _, form in server.asked] == ["2024-06-25", "2024-06-26"]


@pytest.mark.parametrize(
    ("subject", "date", "path", "query", "file"),
    [
        (
            "usd.par",
            "2024-06-26",
            "/us_treasury/daily-treasury-rates.csv/2024/all",
            {"type": "daily_treasury_yield_curve", "field_tdr_date_value": "2024", "_format": "csv"},
            "us/daily-treasury-rates_2024.csv",
        ),
        ("usd.gsw", "1961-06-14", "/federal_reserve/feds200628.csv", {}, "us/feds200628_excerpt.csv"),
        ("usd.cpi", "2024-06-01", "/fred/fredgraph.csv", {"id": "CPIAUCSL"}, "us/CPIAUCSL.csv"),
        (
            "usd.sofr",
            "2026-08-05",
            "/new_york_fed/secured/sofr/search.json",
            {"startDate": "2026-08-05", "endDate": "2026-08-05"},
            "us/nyfed_sofr.json",
        ),
        ("brl.di", "2024-04-26", "/b3/download", {"filelist": "SPRD240426.zip"}, "br/SPRD240426.zip"),
        (
            "brl.ipca",
            "2024-06-01",
            "/bcb/bcdata.sgs.433/dados",
            {"formato": "json", "dataInicial": "01/06/2024", "dataFinal": "01/06/2024"},
            "br/bcdata.sgs.433.json",
        ),
        (
            "cop.ibr",
            "2026-08-19",
            "/banrep/consultaInformacionSerieXTipoDato",
            {"idSerie": "241", "tipoDato": "1"},
            "co/suameca_241_ibr.json",
        ),
    ],
)
def test_each_publisher_is_asked_once_at_its_address(desk, server, data, subject, date, path, query, file):
    server.answer = lambda *_: (data / file).read_bytes()
    first, second = (fetch(desk.workspace, [subject], day(date), day(date), now=evening("2026-09-01")) for _ in "12")
    assert server.asked == [(path, query)]
    assert first.ok and first.intake.changed_rows > 0
    assert second.ok and not second.intake.accepted


def test_the_ecb_is_asked_for_all_tenors_even_if_one_is_stored(desk, server):
    def answer(path, query):
        flow, keys = path.split("/")[2:]
        stem, _, tenors = keys.rpartition(".")
        rows = "".join(f"{flow}.{stem}.{tenor},{query['endPeriod']},2.5\n" for tenor in tenors.split("+"))
        return f"KEY,TIME_PERIOD,OBS_VALUE\n{rows}".encode()

    server.answer = answer
    desk.ingest(desk.write("a.csv", "date,curve,10Y\n2024-06-26,eur.aaa,2.5\n"))
    assert fetch(desk.workspace, ["eur.aaa"], day("2024-06-26"), day("2024-06-26")).ok
    assert server.asked[0][0].startswith("/ecb/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.SR_3M+SR_6M+")
    assert desk.rows("SELECT count(*), min(tenor_years), max(tenor_years) FROM rate_quotes") == [(15, 0.25, 30)]


def test_b3s_self_extracting_archives_are_opened_and_its_empty_zip_is_a_holiday(desk, server, data):
    indic = b"MZ" + bytes(64) + zipped({"Indic.txt": (data / "br/Indic_20150102.txt").read_bytes()})
    server.answer = lambda _, query: zipped({"ID150102.ex_": indic} if query["filelist"] == "ID150102.ex_" else {})
    assert fetch(desk.workspace, ["brl.idi2009"], day("2015-01-02"), day("2015-01-02")).ok
    assert [query["filelist"] for _, query in server.asked] == ["ID150102.ex_", "RE150102.ex_"]
    assert desk.rows("SELECT value FROM fixings WHERE series = 'brl.idi2009' AND date = '2015-01-02'") == [
        (174_685.75,)
    ]


def test_anbima_is_asked_only_for_the_days_it_serves(desk, server, data):
    server.answer = lambda path, _: (data / "br/ms250211.txt").read_bytes() if "250211" in path else 404
    fetched = fetch(desk.workspace, ["brl.gov"], day("2020-01-01"), now=evening("2025-02-12"))
    assert [path for path, _ in server.asked] == [f"/anbima/ms2502{n:02d}.txt" for n in (4, 5, 6, 7, 10, 11, 12)]
    assert fetched.ok
    assert desk.rows("SELECT count(*) FROM bond_quotes") == [(48,)]


def test_the_central_bank_is_asked_for_ten_years_at_most(desk, server):
    def answer(_, query):
        first, last = (dt.datetime.strptime(query[end], "%d/%m/%Y") for end in ("dataInicial", "dataFinal"))
        rows = [{"data": query[end], "valor": "0.043739"} for end in ("dataInicial", "dataFinal")]
        return 406 if (last - first).days > 3652 else json.dumps(rows).encode()

    server.answer = answer
    assert fetch(desk.workspace, ["brl.cdi"], day("2000-01-03"), now=evening("2024-06-26")).ok
    assert len(server.asked) == 3
    # The fixing of the 26th comes the next morning, and 1.00043739 ** 252 = 1.1165.
    assert desk.rows("SELECT min(date), max(date), max(value) FROM fixings") == [
        (day("2000-01-03"), day("2024-06-25"), 0.1165)
    ]


def test_a_weekly_series_is_not_missing_on_the_days_between(desk, server):
    desk.ingest(desk.write("a.csv", "date,series,rate_pct\n2024-06-14,cop.dtf,10\n2024-06-21,cop.dtf,10.1\n"))
    assert fetch(desk.workspace, ["cop.dtf"], now=evening("2024-06-23")).ok
    assert server.asked == []


def test_passing_faults_are_retried_with_growing_waits(desk, server):
    server.configure("retry_wait_seconds = 3")
    server.answer = in_turn(ERROR_PAGE, lambda handler: handler.reply(429, headers={"Retry-After": 9000}), FEDFUNDS)
    assert fetch(desk.workspace, ["usd.fedfunds"]).ok
    assert server.waits == [3, 60]
    assert desk.rows("SELECT value FROM fixings") == [(0.0533,)]


@pytest.mark.parametrize(
    ("answer", "attempts", "message"),
    [
        (503, 3, "503 Service Unavailable, after 3 attempts"),
        (404, 1, "404 Not Found"),
        (lambda handler: handler.reply(200, FEDFUNDS[:-2], {"Content-Length": len(FEDFUNDS)}), 3, "connection failed"),
        (lambda handler: None, 3, "connection failed"),
        (lambda handler: handler.reply(200, headers={"Content-Length": limits.FILE_BYTES + 1}), 1, "the limit"),
        (ERROR_PAGE, 3, "HTML page titled 'Service unavailable'"),
        (b"", 1, "the file is empty"),
        (b"observation_date,SOFR\n2024-01-02,5.4\n", 1, "holds usd.sofr"),
    ],
)
def test_a_failure_is_named_and_stores_nothing(desk, server, answer, attempts, message):
    server.answer = lambda *_: answer
    reply = desk.cli("fetch", "usd.fedfunds")
    assert (reply.exit_code, len(server.asked)) == (1, attempts)
    assert message in " ".join(reply.stderr.split())
    assert desk.rows("SELECT count(*) FROM fixings") == [(0,)]


def test_a_silent_publisher_times_out(desk, server):
    server.configure("timeout_seconds = 0.05")
    released = threading.Event()
    server.answer = lambda *_: lambda _: released.wait(30)
    fetched = fetch(desk.workspace, ["usd.fedfunds"])
    released.set()
    assert "no answer within 0.05 seconds" in fetched.failures[0]


def test_a_publisher_that_is_down_is_given_up_and_the_others_go_on(desk, server):
    server.answer = lambda path, _: FEDFUNDS if "fred" in path else 500
    fetched = fetch(desk.workspace, ["brl.di", "usd.fedfunds"], day("2024-01-01"), day("2024-12-31"))
    assert len(server.asked) == 3 * 3 + 1
    assert "gave up after 3 failures" in fetched.failures[-1]
    assert desk.rows("SELECT value FROM fixings") == [(0.0533,)]


def test_the_schedule_fetches_the_ids_in_the_settings_and_none_by_default(desk, server):
    server.answer = lambda *_: FEDFUNDS
    assert fetch(desk.workspace).ok and server.asked == []
    server.configure('ids = ["usd.fedfunds"]')
    assert fetch(desk.workspace).intake.changed_rows == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "name what to fetch"), (["usd.tresury"], "'usd.treasury'"), (["usd.par", "cop.dtf_monthly"], "no publisher")],
)
def test_wrong_usage_downloads_nothing(desk, server, arguments, message):
    reply = desk.cli("fetch", *arguments)
    assert (reply.exit_code, server.asked) == (2, [])
    assert message in reply.stderr


@pytest.mark.parametrize("address", ["file:///tmp", "127.0.0.1", "http://me:secret@127.0.0.1", "http://127.0.0.1?k=1"])
def test_an_address_is_plain_http(address):
    with pytest.raises(ValidationError):
        Addresses(fred=address)


def test_exchange_rates_come_from_their_three_publishers(desk, server):
    codes = ["USD", "JPY", "GBP", "CHF", "SEK", "NOK", "DKK", "AUD", "CAD", "BRL"]
    ecb = f"Date,{','.join(codes)},\n2024-06-26,{'1.07,' * len(codes)}\n"
    ptax = {"cotacaoCompra": 5.5091, "cotacaoVenda": 5.5097, "dataHoraCotacao": "2024-06-26 13:03:28.1"}
    trm = {"valor": "4133.61", "unidad": "COP", "vigenciadesde": "2024-06-27T00:00:00.000"}
    replies = {"@odata.context": "https://example.org/PTAX/versao/v1/odata$metadata", "value": [ptax]}, [trm]
    server.answer = in_turn(zipped({"eurofxref-hist.csv": ecb}), *(json.dumps(each).encode() for each in replies))
    reply = desk.cli("fetch", "eur/usd", "USD/BRL", "USD/COP", "--from", "2024-06-26", "--to", "2024-06-26")
    assert reply.exit_code == 0, reply.output
    rates = desk.rows(
        "SELECT base, quote, rate FROM fx_rates WHERE date = '2024-06-26' AND 'USD' IN (base, quote) ORDER BY 3"
    )
    assert rates == [("EUR", "USD", 1.07), ("USD", "BRL", 5.5097), ("USD", "COP", 4133.61)]
    assert "CotacaoDolarPeriodo" in server.asked[1][0] and desk.rows("FROM fixings") == []
