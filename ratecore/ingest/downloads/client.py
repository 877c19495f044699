"""Asks a publisher for a file, with timeouts, a size limit and bounded retries."""

import ssl
from dataclasses import dataclass
from html.parser import HTMLParser
from http import HTTPStatus
from pathlib import Path
from time import monotonic, sleep

import httpx

from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest.downloads.feeds import Feed, Request
from ratecore.ingest.readers import limits
from ratecore.ingest.readers.recognise import is_html
from ratecore.settings.operations import FetchSettings
from ratecore.shipped import VERSION

_LONGEST_WAIT = 60.0
_TIMEOUTS_A_DOWNLOAD = 10
_MOST_REDIRECTS = 5


class DownloadFailed(RatecoreError):
    """No usable reply came. `again` says whether another attempt could do better, after at least `wait` seconds."""

    def __init__(self, cause: str, again: bool = True, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.again = again
        self.wait = wait


@dataclass(frozen=True)
class Reply:
    address: str
    content: bytes
    """Empty where the publisher has nothing for the days asked."""


class Client:
    """One download at a time, which is within every publisher's limit."""

    def __init__(self, settings: FetchSettings, root: Path) -> None:
        self._settings = settings
        self._tokens: dict[str, str] = {}
        self._http = httpx.Client(
            timeout=settings.timeout_seconds,
            follow_redirects=True,
            max_redirects=_MOST_REDIRECTS,
            verify=_trusting(root / Path(settings.ca_file).expanduser()) if settings.ca_file else True,
        )
        # FRED is reported to stall on an agent that it does not know.
        self._http.headers["User-Agent"] = (
            settings.user_agent or f"{self._http.headers['User-Agent']} ratecore/{VERSION}"
        )

    def close(self) -> None:
        self._http.close()

    def download(self, feed: Feed, request: Request) -> Reply:
        """An error page under status 200 is asked for again; if it stays, it is returned for the readers to refuse."""
        base = getattr(self._settings.addresses, feed.publisher)
        address, attempt = f"{base}/{request.path}", 0
        while True:
            is_last, wait = attempt == self._settings.retries, self._settings.retry_wait_seconds * 2**attempt
            try:
                content = self._receive(address, self._form(base, request), feed.absent_is_404)
                if is_last or not is_html(content):
                    return Reply(address, content)
            except DownloadFailed as failure:
                if is_last or not failure.again:
                    self._tokens.clear()
                    attempts = f", after {attempt + 1} attempts" if attempt else ""
                    raise DownloadFailed(f"{request.file_name} from {address}: {failure}{attempts}") from None
                wait = max(wait, failure.wait)
            self._tokens.clear()
            sleep(min(wait, _LONGEST_WAIT))
            attempt += 1

    def _form(self, base: str, request: Request) -> dict[str, str] | None:
        if request.token_page is None:
            return dict(request.form) or None
        page = f"{base}/{request.token_page}"
        if page not in self._tokens:
            finder = _TokenFinder()
            finder.feed(self._receive(page, None, absent_is_404=False).decode(errors="replace"))
            if not finder.token:
                raise DownloadFailed(f"the page {request.token_page} has no _csrf field")
            self._tokens[page] = finder.token
        return {**dict(request.form), "_csrf": self._tokens[page]}

    def _receive(self, address: str, form: dict[str, str] | None, absent_is_404: bool) -> bytes:
        deadline = monotonic() + _TIMEOUTS_A_DOWNLOAD * self._settings.timeout_seconds
        try:
            with self._http.stream("POST" if form else "GET", address, data=form) as response:
                if response.status_code == HTTPStatus.NOT_FOUND and absent_is_404:
                    return b""
                if not response.is_success:
                    raise _status_failure(response, had_token=form is not None)
                return _body(response, deadline)
        except httpx.TimeoutException:
            raise DownloadFailed(f"no answer within {self._settings.timeout_seconds:g} seconds") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                advice = (
                    "If the server leaves out an intermediate certificate, save that as PEM and set ca_file in [fetch]"
                )
                raise DownloadFailed(f"its certificate could not be verified ({error}). {advice}", False) from None
            raise DownloadFailed(f"the connection failed ({error})") from None


def _trusting(path: Path) -> ssl.SSLContext:
    context = httpx.create_ssl_context()
    try:
        context.load_verify_locations(path)
    except OSError as error:
        raise UsageError(f"fetch.ca_file: {path} is not a readable PEM file of certificates ({error})") from None
    return context


def _status_failure(response: httpx.Response, had_token: bool) -> DownloadFailed:
    status, wait = response.status_code, response.headers.get("Retry-After", "")
    is_passing = response.is_server_error or status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    token_expired = had_token and status == HTTPStatus.FORBIDDEN
    cause = f"the publisher answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    return DownloadFailed(cause, is_passing or token_expired, float(wait) if wait.isdecimal() else 0.0)


def _body(response: httpx.Response, deadline: float) -> bytes:
    too_large = DownloadFailed(f"the reply is larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB", False)
    announced = response.headers.get("Content-Length", "")
    if announced.isdecimal() and int(announced) > limits.FILE_BYTES:
        raise too_large
    content = bytearray()
    for block in response.iter_bytes():
        content += block
        if len(content) > limits.FILE_BYTES:
            raise too_large
        if monotonic() > deadline:
            raise DownloadFailed("the reply came too slowly")
    return bytes(content)


class _TokenFinder(HTMLParser):
    token: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        fields = dict(attrs)
        if fields.get("name") == "_csrf":
            self.token = fields.get("value") or fields.get("content") or self.token
