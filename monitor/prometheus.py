"""A live history as Prometheus metrics. A figure that was not computed has no sample."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from ..errors import InputError
from ..metrics import NAMES
from .health import health
from .history.reader import History
from .paths import HEADLINES

_STATES = ("unacknowledged", "acknowledged", "returned", "shelved")


@contextmanager
def serving(history: Path, address: str, port: int) -> Iterator[None]:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Collector(history))
    try:
        server, _ = start_http_server(port, address, registry)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"cannot serve metrics on {address}:{port}: {getattr(error, 'strerror', error)}"
        ) from None
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()


class _Collector(Collector):
    def __init__(self, path: Path) -> None:
        self._path = path

    def collect(self) -> list[GaugeMetricFamily]:
        with suppress(InputError), History(self._path, read_only=True) as history:
            return [*_engine(history), *_figures(history)]
        return [_gauge("health", _HEALTH, 3)]


_HEALTH = "As `gridtop check`: 0 fine, 1 warning, 2 alarm, 3 stale or unknown"


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"gridtop_{name}", meaning, value)


def _engine(history: History) -> Iterator[GaugeMetricFamily]:
    status, alarms = history.status(), history.alarms()
    yield _gauge("health", _HEALTH, health(history).code)
    yield _gauge("engine_up", "1 unless the engine has stopped or hangs", status.alive)
    yield _gauge("recording", "0 while the history cannot be written", not status.trouble)
    yield _gauge("feed_stale", "1 when nothing new has come for stale_seconds", status.feed_stale)
    yield _gauge("backlog_snapshots", "Read but not yet assessed", status.backlog)
    yield _gauge("assessed_snapshots", "In the history", history.span().assessed)
    if status.arrived:
        yield _gauge(
            "feed_arrival_timestamp_seconds", "When something new last came", status.arrived.timestamp()
        )
    family = GaugeMetricFamily("gridtop_alarms", "Present alarms", labels=["priority", "state"])
    for priority in ("alarm", "warning"):
        for state in _STATES:
            lines = [alarm for alarm in alarms if (alarm.priority, alarm.state) == (priority, state)]
            family.add_metric([priority, state], sum(len(line.each) for line in lines))
    yield family


def _figures(history: History) -> Iterator[GaugeMetricFamily]:
    time = history.time_at()
    for row in history.rows(time, time) if time else ():
        yield _gauge(
            "snapshot_timestamp_seconds", "The time of the newest assessed snapshot", row.time.timestamp()
        )
        family = GaugeMetricFamily("gridtop_result_ok", "1 if computed, 0 if failed", labels=["result"])
        for name in NAMES:
            if (status := row.outline.get(name, {}).get("status")) in ("ok", "failed"):
                family.add_metric([name], status == "ok")
        yield family
        for pattern in HEADLINES:
            words = [word for word in pattern.split("/") if word != "*"]
            labels = [f"name{index + 1 if index else ''}" for index in range(pattern.count("*"))]
            family = GaugeMetricFamily("_".join(["gridtop", *words]), pattern, labels=labels)
            shape = re.compile(pattern.replace("*", "(.+)"), re.DOTALL)
            for path, value in row.headlines.items():
                if match := shape.fullmatch(path):
                    family.add_metric(match.groups(), value)
            if family.samples:
                yield family
