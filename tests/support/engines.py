"""Small studies, feeds and engines for the tests of the history and the alarms."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from threading import Thread

import psutil
from gridtop import load_study
from gridtop.cases.studies.bundled_studies import BUNDLED
from gridtop.metrics import NAMES
from gridtop.monitor.engine.assess_batch import assess_batch
from gridtop.monitor.engine.loop import Engine, Plan
from gridtop.monitor.engine.pool import FinishedBatch
from gridtop.monitor.history.reader import History

OTHER_LOADS_MW = 210  # in the five-bus case, besides bus 2's
LOAD_RULE = '[[alarm]]\nof = "powerflow/buses/2/load_mw"\nabove = 150\n'


def hour(count):
    return datetime(2020, 7, 5, tzinfo=UTC) + timedelta(hours=count)


def until(look, seconds=300):
    """What `look` gives, once that is true. A first run has the solvers to compile."""
    deadline = time.monotonic() + seconds
    while not (answer := look()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return answer


def leaves(node, path=""):
    if isinstance(node, dict | list):
        for name, member in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(member, f"{path}/{name}")
    else:
        yield path, node


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class InlinePool:
    """Assesses in the engine's own thread, which spares each test a worker's start."""

    size, step = 1, ""

    def __init__(self):
        self.batches = []

    def start(self, study, deliver):
        self.study, self.deliver = study, deliver

    def submit(self, snapshots):
        self.batches.append([queued.time for queued in snapshots])
        self.deliver(FinishedBatch(snapshots, assess_batch(self.study, snapshots)))

    def stuck(self):
        return False

    def close(self):
        pass


class Site:
    """A five-bus study, a feed of the load at bus 2, and a history, in one folder."""

    def __init__(self, folder):
        self.study, self.feed, self.history = (
            folder / "study.toml",
            folder / "feed.csv",
            folder / "history.db",
        )
        self.feed.write_text("time,load.2.p\n")
        self.hours = 0
        self.write_study()

    def write_study(self, more="", feed=""):
        case = BUNDLED / "five_bus" / "five_bus.m"
        self.study.write_text(f"format = 1\ncase = '{case}'\n{more}\n[feed]\npoll_seconds = 0.02\n{feed}\n")

    def add(self, *loads):
        with self.feed.open("a") as file:
            file.write("".join(f"{hour(self.hours + n):%FT%TZ},{load}\n" for n, load in enumerate(loads)))
        self.hours += len(loads)

    def engine(self, mode, pool=None, results=("powerflow",), **plan):
        study = load_study(self.study)
        return Engine(Plan(study, str(self.feed), self.history, mode, results, **plan), pool or InlinePool())

    def backfill(self, **plan):
        engine = self.engine("backfill", **plan)
        engine.run()
        return engine.tally

    def queue_only(self):
        """Store what the feed holds, and stop the engine before any of it is assessed."""
        pool = InlinePool()
        engine = self.engine("backfill", pool, NAMES)
        pool.submit = lambda snapshots: engine.stop()
        engine.run()

    @contextmanager
    def watching(self, engine=None, **plan):
        engine = engine or self.engine("live", **plan)
        thread = Thread(target=engine.run)
        thread.start()
        try:
            with History(self.history) as self.reader:
                self.settle()
                yield self.reader
        finally:
            engine.stop()
            thread.join()

    def feed_and_settle(self, *loads):
        self.add(*loads)
        self.settle()

    def settle(self):
        until(lambda: self.reader.span().assessed >= self.hours)

    def arguments(self, command, *more):
        return [command, str(self.study), str(self.feed), "--history", str(self.history), *map(str, more)]


@contextmanager
def started(*arguments, module="gridtop", **options):
    """A program of ours, or another module, that is ended on the way out."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, **({"stderr": subprocess.PIPE, "text": True} | options)) as process:
        try:
            yield process
        finally:
            process.kill()
