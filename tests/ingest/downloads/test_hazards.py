"""What publishers' servers do that a plain download does not survive."""

import datetime as dt
import re
import ssl
import subprocess
import threading
from http.server import ThreadingHTTPServer

import pytest

from ratecore.ingest.downloads.fetch import fetch
from tests.publishers import Handler, replaying

day = dt.date.fromisoformat
FEDFUNDS = b"observation_date,FEDFUNDS\n2024-01-01,5.33\n"


@pytest.fixture
def server(desk, monkeypatch):
    with replaying(desk, monkeypatch) as server:
        yield server


@pytest.mark.parametrize(
    "setting, agent", [("", r"python-httpx/\S+ ratecore/\S+"), ('user_agent = "desk/1"', "desk/1")]
)
def test_the_user_agent(desk, server, setting, agent):
    seen = []
    server.configure(setting)
    server.answer = lambda *_: (
        lambda handler: (seen.append(handler.headers["User-Agent"]), handler.reply(200, FEDFUNDS))
    )
    assert fetch(desk.workspace, ["usd.fedfunds"]).ok
    assert re.fullmatch(agent, seen[0])


@pytest.mark.parametrize("subject", ["eur.estr", "brl.cdi"])
@pytest.mark.parametrize("last, exit_code", [("2024-06-04", 0), ("2024-06-14", 1)])
def test_nothing_for_over_a_week_is_a_failure(desk, server, subject, last, exit_code):
    reply = desk.cli("fetch", subject, "--from", "2024-06-03", "--to", last)
    assert reply.exit_code == exit_code and ("address may have moved" in reply.output) == bool(exit_code)


def test_b3_is_asked_from_the_latest_day_back_until_its_files_run_out(desk, server):
    server.answer = lambda *_: b"PK\x05\x06" + bytes(18)  # an empty zip, as B3 sends
    fetched = fetch(desk.workspace, ["brl.di"], day("2001-01-02"), day("2024-06-14"))
    assert [query["filelist"] for _, query in server.asked] == [f"SPRD2406{d:02}.zip" for d in (14, 13, 12, 11, 10, 7)]
    assert "were not asked for" in fetched.failures[0] and "nothing to download before 2018-01-02" in fetched.notes[0]


def certificate(folder, name, issuer=None, extension="basicConstraints=critical,CA:TRUE"):
    signed = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else []
    command = f"openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem"
    subprocess.run([*command.split(), "-addext", extension, *signed], cwd=folder, check=True, capture_output=True)


def test_a_missing_intermediate_certificate_fails_with_advice_that_works(desk, monkeypatch):
    certificate(desk.root, "root")
    certificate(desk.root, "intermediate", "root")
    certificate(desk.root, "server", "intermediate", "subjectAltName=IP:127.0.0.1")
    monkeypatch.setenv("SSL_CERT_FILE", str(desk.root / "root.pem"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(desk.root / "server.pem", desk.root / "server.key")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answer = [], lambda *_: FEDFUNDS
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        replies = []
        for setting in ("", 'ca_file = "ratecore.toml"', 'ca_file = "intermediate.pem"'):
            desk.configure(f'[fetch]\n{setting}\n[fetch.addresses]\nfred = "https://127.0.0.1:{server.server_port}"')
            replies.append(desk.cli("fetch", "usd.fedfunds"))
        server.shutdown()
    assert [reply.exit_code for reply in replies] == [1, 2, 0]
    assert "set ca_file" in replies[0].output and "not a readable PEM" in replies[1].output
    assert len(server.asked) == 1 and desk.rows("SELECT count(*) FROM fixings") == [(1,)]
