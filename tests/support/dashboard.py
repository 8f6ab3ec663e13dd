"""Driving the dashboard with Textual's pilot."""

import asyncio
import logging
import subprocess
import sys
import time
from contextlib import asynccontextmanager

import gridtop
from gridtop.feeds.simulated import SimulatedFeed
from gridtop.monitor.history.reader import History
from gridtop.tui.app import Dashboard
from textual.events import Paste

GRIDTOP = [sys.executable, "-P", "-m", "gridtop"]
ONE_SNAPSHOT = "time,system.scale\n2026-01-01T00:00Z,1\n"


def demo_rows(counts):
    """These snapshots of the demo's day, as CSV. 69 is the line trip at 16:30, and 78 the peak."""
    feed = SimulatedFeed(gridtop.load_study("rts24"))
    snapshots = [feed.snapshot(count) for count in counts]
    rows = [[each.time.isoformat(), *map(str, each.values.values())] for each in snapshots]
    return "".join(",".join(row) + "\n" for row in [["time", *snapshots[0].values], *rows])


def recorded(folder, study, rows, only=None):
    """The path of a history made from this CSV text."""
    (folder / "feed.csv").write_text(rows)
    history = folder / "history.db"
    command = [*GRIDTOP, "backfill", study, folder / "feed.csv", "--history", history, "--workers", "1"]
    ran = subprocess.run([*command, *(["--only", only] if only else [])], capture_output=True, text=True)
    assert ran.returncode in (0, 1) and history.exists(), ran.stderr
    return history


class Operator:
    def __init__(self, pilot, wait_for_plots=True):
        self.pilot, self.app, self.wait_for_plots = pilot, pilot.app, wait_for_plots

    @property
    def view(self):
        return self.app.state.view

    @property
    def history(self):
        return self.app.poller.history

    @property
    def history_state(self):
        return self.app.poller.latest

    @property
    def screen(self):
        """What is on the terminal, as text."""
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def press(self, *keys):
        for key in keys:
            await self.pilot.press(key)
        await self.settle()

    async def enter(self, key, text):
        """Open a prompt with this key, and answer it."""
        await self.pilot.press(key)
        self.app.post_message(Paste(text))
        await self.press("enter")

    async def settle(self):
        """Until the history is read at the cursor and the workers have answered."""
        app = self.app
        for _ in range(2):
            await self.until(
                lambda: (
                    app.poller.latest.cursor == app.time_cursor.time
                    and not (app.time_cursor.awaits_first_snapshot and app.poller.latest.span.assessed)
                    and not (self.wait_for_plots and app.state.worker.busy)
                    and not app.what_if.worker.busy
                )
            )

    async def sees(self, text):
        await self.until(lambda: text in self.screen)

    async def until(self, done, seconds=150):
        deadline = time.monotonic() + seconds
        await self.pilot.pause()
        while not done():
            assert time.monotonic() < deadline, self.screen
            await asyncio.sleep(0.03)
        await self.pilot.pause()


class _Faults(logging.Handler):
    def __init__(self):
        super().__init__()
        self.seen = []

    def emit(self, record):
        self.seen.append(record.exc_info[1])


@asynccontextmanager
async def dashboard(path, size=(80, 24), read_only=False, wait_for_plots=True, **options):
    """`async with dashboard(path) as operator`. A fault in any drawing fails the test.

    With `wait_for_plots=False` a key does not wait for the contours, which take seconds.
    """
    faults, log = _Faults(), logging.getLogger("gridtop.tui")
    log.addHandler(faults)
    try:
        with History(path, read_only) as history:
            async with Dashboard(history, files_allowed=not read_only, **options).run_test(
                size=size
            ) as pilot:
                operator = Operator(pilot, wait_for_plots)
                await operator.settle()
                yield operator
                pilot.app.exit()  # as `q` does; else a late picture is drawn on widgets that are gone
    finally:
        log.removeHandler(faults)
        if faults.seen:
            raise faults.seen[0]
