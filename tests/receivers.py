"""A real SMTP server and a real webhook on loopback, and alerts to send them."""

import datetime as dt
import email
import email.policy
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

from ratecore.pipeline.step import Alert, alert_rows
from ratecore.store.transaction import transaction

TOKEN = "t0ken-in-the-address"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class _Receiver:
    """Listens while inside a `with`, always on the same port."""

    def __init__(self):
        self.port, self.messages = free_port(), []


class MailServer(_Receiver):
    @property
    def url(self):
        return f"mailto://127.0.0.1:{self.port}?from=ratecore@example.org&to=desk@example.org"

    @property
    def bodies(self):
        return [message.get_body().get_content() for message in self.messages]

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller = Controller(self, "127.0.0.1", self.port, ready_timeout=60, server_hostname="localhost")
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()


class Webhook(_Receiver):
    status = 200

    @property
    def url(self):
        return f"json://user:{TOKEN}@127.0.0.1:{self.port}/hook/{TOKEN}"

    @property
    def bodies(self):
        return [message["message"] for message in self.messages]

    def __enter__(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                payload = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if hook.status == 200:
                    hook.messages.append(payload)
                self.send_response(hook.status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


def alert(subject="book", severity="critical", days_ago=0, message="It happened.", kind="limit_breach", key=""):
    day = dt.datetime.now(dt.UTC).date() - dt.timedelta(days=days_ago)
    return Alert(day, kind, severity, subject, message, key)


def raise_alerts(desk, *alerts, withdraw=()):
    """Store alerts as a step would, in the place of any with the same id."""
    ids = [each.id for each in (*alerts, *withdraw)]
    with transaction(desk.workspace.store, "test") as writing:
        writing.retire(
            [v for (v,) in writing.snapshot.rows("SELECT _version FROM stored._alerts WHERE id IN ?", [ids])]
        )
        writing.add("_alerts", alert_rows(alerts))
