"""Where alerts go, and sending through Apprise. An address is a secret: no log, error or row holds part of one."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from ratecore.errors import RatecoreError
from ratecore.publish.digest import OpenAlert
from ratecore.settings.operations import DEFAULT_VARIABLE, AlertSettings, RouteSettings
from ratecore.status import CAUTIONS

_TIMEOUT_SECONDS = 60
_TEAMS_CHARACTERS = 14_000  # with escapes and the card around them, within the 28 KB that Teams takes
_NOTIFY_TYPES = {"info": "info", "warning": "warning", "critical": "failure"}
_SECOND_ADDRESS = re.compile(r"[\s,]\w+://")
_OF_A_WHOLE_TREE = ("step_failed", "no_risk", "incomplete", "presumed_redeemed", *CAUTIONS)
"""These are raised once, for the top-level portfolio, and concern the routes of its children too."""


class NotSent(RatecoreError):
    """The message did not leave; the text says why without naming the address."""


def lies_under(subject: str, portfolio: str) -> bool:
    return subject == portfolio or subject.startswith(f"{portfolio}/")


@dataclass(frozen=True)
class Route:
    name: str
    settings: RouteSettings

    def takes(self, alert: OpenAlert) -> bool:
        subjects = self.settings.subjects
        return alert.reaches(self.settings.min_severity) and (
            not subjects
            or any(lies_under(alert.subject, subject) for subject in subjects)
            or (alert.kind in _OF_A_WHOLE_TREE and any(lies_under(subject, alert.subject) for subject in subjects))
        )

    def send(self, title: str, body: Callable[[int], str], severity: str, link: str = "") -> None:
        """`body` is given the number of characters that the service takes. A `link` in it stays one."""
        variable = self.settings.url_env
        address = os.environ.get(variable, "").strip()
        if not address:
            raise NotSent(f"${variable} is not set")
        if _SECOND_ADDRESS.search(address):
            raise NotSent(f"${variable} holds several addresses; give each a route of its own")
        import apprise

        asset = apprise.AppriseAsset(app_id="ratecore", app_desc="ratecore", app_url="")
        with _address_kept_secret():
            service = apprise.Apprise.instantiate(address, asset=asset)
            if service is None:
                raise NotSent(f"${variable} is not an Apprise URL")
            text, form = _message(service, body, len(title), link)
            kind = _NOTIFY_TYPES[severity]
            with apprise.Apprise(service, asset).notify(text, title, kind, form, timeout=_TIMEOUT_SECONDS) as result:
                if not result:
                    raise NotSent(_reason(" ".join(entry.message for entry in result.logs())))


def _message(service: Any, body: Callable[[int], str], title_length: int, link: str) -> tuple[str, str]:
    """The text and its format. For Teams, Apprise would allow 1,000 characters, and would escape the link too."""
    if type(service).__name__ != "NotifyWorkflows":
        return body(service.body_maxlen - title_length - 4), "text"
    from apprise.conversion import text_to_markdown

    text = text_to_markdown(body(_TEAMS_CHARACTERS))
    if link.startswith(("https://", "http://")):
        before, found, after = text.rpartition(text_to_markdown(link))
        text = f"{before}[{found}]({quote(link, safe=':/?&=#%@+,;~')}){after}" if found else text
    service.body_maxlen = len(text) + title_length + 4
    return text, "markdown"


def routes_of(settings: AlertSettings) -> list[Route]:
    if not settings.routes and os.environ.get(DEFAULT_VARIABLE, "").strip():
        return [Route("default", RouteSettings())]
    return [Route(name, route) for name, route in settings.routes.items()]


def _reason(log: str) -> str:
    """Apprise's own words may quote the address, so only the kind of fault is taken from them."""
    if status := re.search(r"error=([1-5]\d\d)\b", log):
        return f"the server answered with status {status[1]}"
    if "connection error" in log.lower():
        return "the server could not be reached, or refused the login"
    return "the server did not accept the message"


@contextmanager
def _address_kept_secret() -> Iterator[None]:
    """The libraries' log lines and exceptions go no further."""
    loggers = [logging.getLogger(name) for name in ("apprise", "urllib3", "requests")]
    before = [logger.propagate for logger in loggers]
    for logger in loggers:
        logger.propagate = False
    try:
        yield
    except NotSent:
        raise
    except Exception as error:
        raise NotSent(f"Apprise could not use the address ({type(error).__name__})") from None
    finally:
        for logger, propagate in zip(loggers, before, strict=True):
            logger.propagate = propagate
