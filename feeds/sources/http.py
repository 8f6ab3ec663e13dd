"""A document on a web server, fetched on a thread of its own so that a dead server stalls nothing."""

import hashlib
import logging
import queue
import threading
import time
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, unquote

import httpx

from ...cases.readers.read_case import is_case_file
from ...decode.binary import check_whole_size
from ...errors import InputError
from ..feed import Problem
from ..parsing.context import FeedContext
from ..parsing.document import parse_document
from ..parsing.reading import FeedReading, ReadEvents
from ..parsing.whole_cases import case_reading
from .remote import TOKEN_VARIABLE, feed_token, split_address
from .source import Source

SILENCE_SECONDS = 10.0
RESPONSE_SECONDS = 120.0  # for the whole response, however steadily it trickles
LONGEST_BACK_OFF_SECONDS = 60.0
_LONGEST_RETRY_AFTER_SECONDS = 3600
_SHORTEST_SECRET = 6
_POLL_WAIT_SECONDS = 0.2  # a poll waits this long, so that a quick server's answer is not a poll late

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each address with its query


class HttpSource(Source):
    def __init__(self, address: str, context: FeedContext) -> None:
        parts, self.label = split_address(address)
        self._context, token = context, feed_token()
        secrets = [token, unquote(parts.password or ""), *(value for _, value in parse_qsl(parts.query))]
        self._secrets = [secret for secret in secrets if len(secret) >= _SHORTEST_SECRET]
        self._token = token.encode()
        headers = {"Accept-Encoding": "gzip", "User-Agent": "gridtop"}
        if token:  # httpx drops it when a redirect leaves the server
            headers["Authorization"] = f"Bearer {token}"
        try:
            self._address = httpx.URL(address)
            self._client = httpx.Client(
                headers=headers, timeout=SILENCE_SECONDS, follow_redirects=True, max_redirects=5
            )
        except (httpx.InvalidURL, ValueError, OSError, ImportError) as error:
            cause = (
                "not a valid address"
                if isinstance(error, httpx.InvalidURL)
                else "check the proxy and certificate settings"
            )
            raise InputError(f"{self.label}: {cause}") from None
        self._conditional_headers: dict[str, bytes] = {}
        # Only while a request is under way. Its thread puts the body, a problem, or None for no change.
        self._responses: queue.SimpleQueue[bytes | Problem | None] | None = None
        self._requested_at = self._retry_at = 0.0
        self._failures = 0
        self._retry_after_seconds = 0.0
        self._digest = b""
        self._name = Path(parts.path.partition(";")[0].rpartition("/")[2])
        self._folder: TemporaryDirectory[str] | None = None
        self._modified: float | None = None

    def read(self) -> ReadEvents:
        if self._responses is None:
            if time.monotonic() < self._retry_at:
                return
            self._responses, self._requested_at = queue.SimpleQueue(), time.monotonic()
            threading.Thread(target=self._request, args=(self._responses,), daemon=True).start()
        wait_seconds = _POLL_WAIT_SECONDS if self._context.live else RESPONSE_SECONDS
        left = self._requested_at + wait_seconds - time.monotonic()
        try:
            result = self._responses.get(timeout=max(0, left))
        except queue.Empty:
            if self._context.live and time.monotonic() < self._requested_at + RESPONSE_SECONDS:
                return
            result = Problem(f"no whole answer within {RESPONSE_SECONDS:g} s")
        self._responses = None
        if isinstance(result, Problem):
            self._back_off()
            retry = "; trying again" if self._context.live else ""
            yield Problem(f"{self.label}: {self._redacted(result.message)}{retry}")
            return
        self._failures = 0
        if result is not None and (digest := hashlib.sha256(result).digest()) != self._digest:
            self._digest = digest
            if is_case_file(self._name):
                yield self._saved_case(result)
                return
            # A server may echo the token, and error messages quote what they read.
            if len(self._token) >= 2 * _SHORTEST_SECRET:
                result = result.replace(self._token, b"***")
            for event in parse_document(self.label, result, self._context):
                yield Problem(self._redacted(event.message)) if isinstance(event, Problem) else event

    def close(self) -> None:
        self._client.close()
        if self._folder:
            self._folder.cleanup()

    def _saved_case(self, content: bytes) -> FeedReading | Problem:
        """Save the case in a temporary folder, since the case readers take files."""
        try:
            self._folder = self._folder or TemporaryDirectory(prefix="gridtop-")
            (path := self._folder.name / self._name).write_bytes(content)
        except OSError as error:
            return Problem(f"{self.label}: cannot be kept in the temporary folder: {error.strerror}")
        return case_reading(path, self._modified or time.time(), self._context)

    def _back_off(self) -> None:
        self._failures += 1
        poll_seconds = self._context.settings.poll_seconds
        seconds = min(poll_seconds * 2 ** min(self._failures, 30), LONGEST_BACK_OFF_SECONDS)
        self._retry_at = time.monotonic() + max(seconds, self._retry_after_seconds)

    def _redacted(self, message: str) -> str:
        for secret in self._secrets:
            message = message.replace(secret, "***")
        return message

    def _request(self, responses: "queue.SimpleQueue[bytes | Problem | None]") -> None:
        self._retry_after_seconds = 0
        try:
            responses.put(self._fetch(responses))
        except httpx.TimeoutException:
            responses.put(Problem(f"no answer within {SILENCE_SECONDS:g} s"))
        except InputError as error:
            responses.put(Problem(str(error)))
        except Exception as error:  # on this thread, whatever is raised would otherwise be lost
            responses.put(Problem(f"the request failed: {str(error)[:200] or type(error).__name__}"))

    def _fetch(self, responses: object) -> bytes | None:
        """The body, still compressed, or None if it has not changed."""
        conditions = [(name.encode(), value) for name, value in self._conditional_headers.items()]
        with self._client.stream("GET", self._address, headers=conditions) as response:
            if response.status_code in (204, 304):
                return None
            if response.status_code != 200:
                if (wait := response.headers.get("Retry-After", "")).isdecimal():
                    self._retry_after_seconds = min(int(wait[:9]), _LONGEST_RETRY_AFTER_SECONDS)
                code = response.status_code
                hint = f"; check {TOKEN_VARIABLE}" if code in (401, 403) else ""
                raise InputError(f"the server answered {code} {httpx.codes.get_reason_phrase(code)}{hint}")
            check_whole_size(int(response.headers.get("Content-Length", 0)))
            body = bytearray()
            for chunk in response.iter_raw():
                body += chunk
                check_whole_size(len(body))
                if responses is not self._responses:  # it took too long, and has been given up
                    return None
        if body.lstrip()[:15].lower().startswith((b"<!doctype html", b"<html")):
            raise InputError("the server sent a web page, not a feed; it may be asking for a login")
        self._conditional_headers = _conditional_headers(response.headers)
        modified = parsedate_tz(response.headers.get("Last-Modified", ""))
        self._modified = mktime_tz(modified) if modified and 1970 <= modified[0] < 2200 else None
        return bytes(body)


def _conditional_headers(headers: httpx.Headers) -> dict[str, bytes]:
    raw = {name.lower(): value for name, value in headers.raw}
    if b"etag" in raw:
        return {"If-None-Match": raw[b"etag"]}
    # The time is in whole seconds, so a second change within the second of the answer would be missed.
    if b"last-modified" in raw and raw[b"last-modified"] != raw.get(b"date"):
        return {"If-Modified-Since": raw[b"last-modified"]}
    return {}
