"""Small studies and feeds for tests."""

import os
import time
from contextlib import closing
from dataclasses import replace
from functools import cache

import msgspec
from gridtop.cases.readers.read_case import read_case
from gridtop.cases.studies.feed_settings import FeedSettings, Tag
from gridtop.cases.studies.study import Study, StudyFile
from gridtop.feeds.feed import Problem
from gridtop.feeds.open import open_feed
from gridtop.metrics.settings import Parameter


@cache
def _nine_buses():
    return Study(StudyFile(format=1, parameter={"Wind": Parameter(value=1)}), read_case("case9"))


def study(timezone="UTC", tags=(), **feed):
    """PYPOWER's nine buses, with loads at 5, 7 and 9 and a parameter `Wind`."""
    feed = FeedSettings(tags=tuple(Tag(*tag) for tag in tags), **feed)
    settings = msgspec.structs.replace(_nine_buses().settings, timezone=timezone, feed=feed)
    return replace(_nine_buses(), settings=settings)


class Polled:
    """What some polls gave."""

    def __init__(self, events):
        self.events = list(events)
        self.problems = [event.message for event in self.events if isinstance(event, Problem)]
        self.snapshots = [event for event in self.events if not isinstance(event, Problem)]
        self.times = [f"{snapshot.time:%m-%d %H:%M}" for snapshot in self.snapshots]
        self.values = [snapshot.values for snapshot in self.snapshots]
        self.warnings = "\n".join(warning for snapshot in self.snapshots for warning in snapshot.warnings)

    def of(self, key="load.5.p"):
        return [values.get(key) for values in self.values]


def read(source, **settings):
    """All that a source holds."""
    with closing(open_feed(str(source), study(**settings), live=False)) as feed:
        return Polled(feed.poll())


def poll_until(feed, enough, seconds=20):
    events, deadline = [], time.monotonic() + seconds
    while not enough(polled := Polled(events)):
        assert time.monotonic() < deadline, events
        events += feed.poll()
        time.sleep(0.01)
    return polled


def write(path, content, age_seconds=0):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    if age_seconds:
        os.utime(path, (time.time() - age_seconds,) * 2)
    return path


def append(path, content):
    with path.open("ab") as file:
        file.write(content if isinstance(content, bytes) else content.encode())


def case(load_mw, third_bus=False):
    bus = "{} {} {} 0 0 0 1 1 0 230 1 1.1 0.9;\n".format
    branch = "1 {} 0.01 0.1 0 0 0 0 0 0 1 -360 360;\n".format
    return (
        "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        f"mpc.bus = [\n{bus(1, 3, 0)}{bus(5, 1, load_mw)}{bus(7, 1, 10) * third_bus}];\n"
        "mpc.gen = [\n1 0 0 99 -99 1 100 1 200 0;\n];\n"
        f"mpc.branch = [\n{branch(5)}{branch(7) * third_bus}];\n"
    )
