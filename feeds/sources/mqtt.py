"""A topic on an MQTT broker. Each message is a whole document."""

import threading
import time
from collections import deque
from typing import Any
from urllib.parse import unquote

from ...decode import limits
from ...decode.display import quoted
from ...errors import InputError, missing_extra
from ..feed import Problem
from ..parsing.context import FeedContext
from ..parsing.document import parse_document
from ..parsing.reading import ReadEvents
from .remote import TOKEN_VARIABLE, feed_token, split_address
from .source import Source

_CONNECT_SECONDS = 10.0
_KEEP_ALIVE_SECONDS = 15
_LONGEST_BACK_OFF_SECONDS = 30
_RETAINED_SECONDS = 0.5  # a broker sends what it has retained straight after the subscription


class MqttSource(Source):
    def __init__(self, address: str, context: FeedContext) -> None:
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise missing_extra("mqtt", "an MQTT feed") from None
        parts, self.label = split_address(address)
        self._context, self._topic = context, unquote(parts.path[1:])
        levels = self._topic.split("/")
        if (
            not self._topic
            or not self._topic.isprintable()
            or "#" in levels[:-1]
            or any(len(each) > 1 and {"#", "+"} & set(each) for each in levels)
        ):
            raise InputError(
                f"{self.label}: the address should end in a topic, such as /grid/snapshots or /grid/#"
            )
        self._lock = threading.Lock()
        self._inbox: deque[tuple[str, bytes]] = deque()
        self._inbox_bytes = self._dropped = 0
        self._problems: deque[str] = deque(maxlen=8)
        self._current_problem = ""  # so that each attempt to reconnect does not report it again
        self._answered = threading.Event()
        client = self._client = Client(CallbackAPIVersion.VERSION2)
        token = feed_token()
        if parts.username or token:
            client.username_pw_set(
                unquote(parts.username or "gridtop"), unquote(parts.password or "") or token or None
            )
        if secure := parts.scheme == "mqtts":
            client.tls_set()
        client.on_connect, client.on_subscribe, client.on_message = (
            self._connected,
            self._subscribed,
            self._received,
        )
        failure = "cannot connect, or its certificate is not trusted" if secure else "cannot connect"
        client.on_connect_fail = lambda *_: self._report(failure)
        client.on_disconnect = lambda *_: self._report(self._current_problem or "the connection was lost")
        client.reconnect_delay_set(1, _LONGEST_BACK_OFF_SECONDS)
        client.connect_async(
            parts.hostname or "", parts.port or (8883 if secure else 1883), _KEEP_ALIVE_SECONDS
        )
        client.loop_start()

    def read(self) -> ReadEvents:
        if not self._context.live:
            self._wait_for_retained()
        with self._lock:
            messages, dropped = self._inbox, self._dropped
            self._inbox, self._inbox_bytes, self._dropped = deque(), 0, 0
        retry = "; trying again" if self._context.live else ""
        while self._problems:
            yield Problem(f"{self.label}: {self._problems.popleft()}{retry}")
        if dropped:
            yield Problem(
                f"{self.label}: {dropped:,} messages were dropped, past the limit of"
                f" {limits.MESSAGES_A_POLL:,} or {limits.in_mib(limits.BYTES_A_POLL)} between polls"
            )
        for topic, payload in messages:
            label = self.label if topic == self._topic else f"{self.label}: topic {quoted(topic)}"
            yield from parse_document(label, payload, self._context)

    def close(self) -> None:
        self._client.disconnect()
        # Its thread may be waiting for a dead host, and the caller should not.
        threading.Thread(target=self._client.loop_stop, daemon=True).start()

    def _wait_for_retained(self) -> None:
        if not self._answered.wait(_CONNECT_SECONDS):
            self._report(f"no answer within {_CONNECT_SECONDS:g} s")
        seen, deadline = -1, time.monotonic() + _CONNECT_SECONDS / 2
        while not self._current_problem and seen < len(self._inbox) and time.monotonic() < deadline:
            seen = len(self._inbox)
            time.sleep(_RETAINED_SECONDS)

    def _report(self, problem: str) -> None:
        if problem != self._current_problem:
            self._current_problem = problem
            self._problems.append(problem)
        self._answered.set()

    def _connected(self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._report(f"the broker refused the connection: {reason}; check the user and {TOKEN_VARIABLE}")
        else:
            client.subscribe(self._topic, qos=1)

    def _subscribed(self, _client: Any, _data: Any, _id: int, reasons: Any, _properties: Any) -> None:
        self._current_problem = ""
        if any(reason.is_failure for reason in reasons):
            self._report("the broker refused the subscription")
        self._answered.set()

    def _received(self, _client: Any, _data: Any, message: Any) -> None:
        with self._lock:
            self._inbox.append((message.topic, message.payload))
            self._inbox_bytes += len(message.payload)
            while len(self._inbox) > limits.MESSAGES_A_POLL or self._inbox_bytes > limits.BYTES_A_POLL:
                self._inbox_bytes -= len(self._inbox.popleft()[1])
                self._dropped += 1
