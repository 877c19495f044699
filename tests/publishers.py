"""A server on loopback that stands in for every publisher."""

import datetime as dt
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from ratecore.ingest.downloads import client
from ratecore.settings.operations import Addresses


class Handler(BaseHTTPRequestHandler):
    """`server.answer(path, query)` gives a body, a status, or a function that writes the reply itself."""

    def do_GET(self):
        parts = urlsplit(self.path)
        if parts.path == "/fedinvest/selectSecurityPriceDate":
            self.server.session += 1
            page = f'<html><form><input type="hidden" name="_csrf" value="t{self.server.session}"/></form></html>'
            self.reply(200, page.encode(), {"Set-Cookie": f"session={self.server.session}"})
        else:
            self.answer(parts.path, dict(parse_qsl(parts.query)))

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        session = self.server.session
        if (form.pop("_csrf"), self.headers["Cookie"]) == (f"t{session}", f"session={session}"):
            self.answer(self.path, form)
        else:
            self.reply(403)

    def answer(self, path, query):
        self.server.asked.append((path, query))
        answer = self.server.answer(path, query)
        if callable(answer):
            answer(self)
        else:
            self.reply(*((answer,) if isinstance(answer, int) else (200, answer)))

    def reply(self, status, body=b"", headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def replaying(desk, monkeypatch):
    """Points every publisher's address at loopback, and records waits instead of sitting them out."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.waits, server.session, server.answer = [], [], 0, lambda *_: 404
        monkeypatch.setattr(client, "sleep", server.waits.append)
        addresses = "".join(f'{n} = "http://127.0.0.1:{server.server_port}/{n}/"\n' for n in Addresses.model_fields)
        server.configure = lambda text: desk.configure(f"[fetch]\nretries = 2\n{text}\n[fetch.addresses]\n{addresses}")
        server.configure("")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def price_date(form):
    return str(dt.date(*(int(form[f"priceDate{part}"]) for part in ("Year", "Month", "Day"))))
