"""The rows of service.py that keep real engines and dashboards running: `soak` and `kills`."""

import math
import os
import pty
import random
import subprocess
import sys
import termios
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from threading import Thread

import psutil
from gridtop.cases.studies.bundled_studies import BUNDLED
from gridtop.monitor.history.reader import History
from measure import table

GRIDTOP = [sys.executable, "-P", "-m", "gridtop"]
SNAPSHOTS, KILLS, DASHBOARDS = 20_000, 100, 5
LOAD, HEAVY = "powerflow/load_mw", "Heavy"
_SO_THAT_EVERY_METRIC_RUNS = f"""
[[trm.transfer]]
name = "3 to 5"
source = "bus.3"
sink = "bus.5"
[[cts.section]]
name = "Into 5"
branches = ["4-5", "6-5"]
[[alarm]]
of = "{LOAD}"
above = 315
message = "{HEAVY}"
[feed]
poll_seconds = 0.05
"""


class Plant:
    """The nine-bus study on a growing file, whose load crosses an alarm's limit every few rows."""

    def __init__(self, folder: Path) -> None:
        self.history, self._feed, study = folder / "history.db", folder / "feed.csv", folder / "study.toml"
        study.write_text((BUNDLED / "wscc9" / "study.toml").read_text() + _SO_THAT_EVERY_METRIC_RUNS)
        self._feed.write_text("time,system.load\n")
        self.arguments = [study, self._feed, "--history", self.history]
        self.fed: list[tuple[datetime, float]] = []

    def feed(self, rows: int) -> None:
        with self._feed.open("a") as file:
            for count in range(len(self.fed), len(self.fed) + rows):
                when = datetime(2020, 1, 1, tzinfo=UTC) + count * timedelta(minutes=5)
                self.fed.append((when, round(315 + 30 * math.sin(count / 3), 3)))
                file.write(f"{when.isoformat()},{self.fed[-1][1]}\n")

    def open(self) -> History:
        wait(self.history.exists)
        return History(self.history)


def wait(done: Callable[[], object]) -> None:
    deadline = time.monotonic() + 600
    while not done():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def memory_mb(pid: int, children: bool = True) -> float:
    total = 0
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for each in [process, *(process.children(recursive=True) if children else ())]:
            total += each.memory_info().rss
    return total / 1e6


@contextmanager
def dashboard(*arguments: object) -> Iterator[tuple[subprocess.Popen[bytes], int]]:
    """The real program in a pseudo-terminal, and the descriptor to type at."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (40, 120))
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    environment = os.environ | {"TERM": "xterm-256color"}
    process = subprocess.Popen(
        [*GRIDTOP, *map(str, arguments)], env=environment, start_new_session=True, **ends
    )
    os.close(theirs)

    def drain() -> None:
        with suppress(OSError):
            while os.read(ours, 65536):
                pass
        os.close(ours)

    Thread(target=drain, daemon=True).start()
    try:
        yield process, ours
        assert process.poll() is None, "a dashboard has ended"
    finally:
        process.terminate()
        process.wait()


def soak(folder: Path) -> None:
    plant, marks = Plant(folder), []
    with dashboard("watch", *plant.arguments) as (process, keyboard), plant.open() as history:
        while len(plant.fed) < SNAPSHOTS:
            plant.feed(20)
            wait(lambda: history.span().assessed == len(plant.fed))
            os.write(keyboard, b"%d" % (1 + len(plant.fed) // 100 % 8))  # each screen in turn
            engine = memory_mb(history.status().pid)
            own = memory_mb(process.pid, children=False)
            marks.append((engine, own, memory_mb(process.pid) - engine - own))
    tenth = len(marks) // 10

    def rows() -> Iterator[tuple[object, ...]]:
        for column, name in enumerate(("Engine and its worker", "Dashboard", "Dashboard's workers")):
            early, late = (
                median(mark[column] for mark in part) for part in (marks[tenth : 2 * tenth], marks[-tenth:])
            )
            yield name, early, late, f"{late / max(early, 1) - 1:+.1%}"

    title = (
        f"Memory over {SNAPSHOTS:,} live snapshots of nine buses, every metric and screen, MB (target 10 %)"
    )
    table(title, ["Process", "Second tenth", "Last tenth", "Growth"], rows())


def kills(folder: Path) -> None:
    """Rows arrive and alarms are acknowledged all the while. Every other kill waits until it is recording."""
    plant, chance, users = Plant(folder), random.Random(0), []

    def record() -> subprocess.Popen[bytes]:
        return subprocess.Popen([*GRIDTOP, "record", *plant.arguments], stderr=subprocess.DEVNULL)

    def carry_on(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            plant.feed(1)
            heavy = [alarm for alarm in history.alarms() if alarm.path == LOAD]
            if heavy and history.acknowledge(heavy, user := f"operator {len(users)}"):
                users.append(user)
            time.sleep(min(0.05, max(end - time.monotonic(), 0)))

    engine = record()
    with ExitStack() as running:
        running.callback(lambda: (engine.terminate(), engine.wait()))
        history = running.enter_context(plant.open())
        for _ in range(DASHBOARDS):
            running.enter_context(dashboard("attach", plant.history))
        for count in range(KILLS):
            if count % 2:
                before = history.span().assessed
                plant.feed(1)
                wait(lambda known=before: history.span().assessed > known)
            carry_on(chance.uniform(0, 1.5))
            recorded = history.samples(LOAD)
            engine.kill()
            engine.wait()
            assert set(recorded) <= set(history.samples(LOAD)), "a recorded snapshot was lost"
            engine = record()
        wait(lambda: history.span().assessed >= len(plant.fed))
        stored = [(when, round(value, 3)) for when, value in history.samples(LOAD)]
        journal = [entry for entry in reversed(history.journal(10**9)) if entry.message.startswith(HEAVY)]
        with history._access.reading() as db:
            assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    acknowledged = [entry.user for entry in journal if entry.action == "acknowledged"]
    raised = [entry.time for entry in journal if entry.action == "raised"]
    assert stored == plant.fed, "snapshots were lost or doubled"
    assert acknowledged == users, "acknowledgements were lost or doubled"
    assert len(raised) == len(set(raised)) >= len(users), "an alarm was raised twice"
    table(
        f"{KILLS} kills of the engine at random moments, with {DASHBOARDS} dashboards attached",
        ["Snapshots fed", "Recorded", "Acknowledgements made", "In the journal"],
        [(len(plant.fed), len(stored), len(users), len(acknowledged))],
    )
