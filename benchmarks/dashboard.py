"""What the dashboard costs over a slow link, and how soon it answers: the real program in a pseudo-terminal."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measure import matpower_case, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from dashboard import GRIDTOP, demo_rows  # noqa: E402
from terminal import Terminal  # noqa: E402

SIZE = 120, 40
EMPTY_APP = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self):
        yield Static("first frame")
Empty().run()
"""


def listen(terminal: Terminal, seconds: float) -> int:
    """The bytes that arrive in this time."""
    before, end = len(terminal.received), time.monotonic() + seconds
    while time.monotonic() < end:
        terminal.read()
    return len(terminal.received) - before


def traffic(folder: Path) -> Iterator[tuple[str, str, str]]:
    header, *rows = demo_rows(range(24, 80)).splitlines(keepends=True)
    feed = folder / "day.csv"
    feed.write_text(header + "".join(rows[:36]))
    with Terminal("watch", "rts24", feed, "--history", folder / "day.db", size=SIZE) as terminal:
        for text in ("X now", "engine ok"):
            terminal.sees(text)
        listen(terminal, 8)
        idle = listen(terminal, 10) / 10
        yield "Idle", f"{idle:.0f} bytes a second", "at most 300"
        sizes = []
        for row in rows[36:48]:
            with feed.open("a") as file:
                file.write(row)
            sizes.append(listen(terminal, 5) - 5 * idle)
        yield (
            "A snapshot of the demo",
            f"median {statistics.median(sizes):,.0f} bytes, most {max(sizes):,.0f}",
            "8,000",
        )


def answers(folder: Path) -> Iterator[tuple[str, str, str]]:
    """Cursor keys in the table of 16,049 branches, until a second snapshot has been assessed and shown."""
    feed = folder / "big.csv"
    feed.write_text("time,system.scale\n2026-01-01T00:00Z,1\n")
    with Terminal("watch", matpower_case("case9241pegase"), feed, size=SIZE) as terminal:
        terminal.sees("load margin", 900)
        terminal.send("7")
        terminal.sees("/16049")
        with feed.open("a") as file:
            file.write("2026-01-01T00:05Z,0.99\n")
        waits, extra = [], 20
        while extra := extra - ("00:05" in terminal.line(0)):
            place = terminal.line(4)
            start = time.perf_counter()
            terminal.send("\x1b[B")
            while terminal.line(4) == place:
                terminal.read()
            waits.append(1000 * (time.perf_counter() - start))
            listen(terminal, 0.1)
    slow = statistics.quantiles(waits, n=100)[-1]
    figures = f"median {statistics.median(waits):.0f} ms, 99 % {slow:.0f} ms, most {max(waits):.0f} ms of {len(waits)}"
    yield "A key while 9241pegase is assessed", figures, "50 ms"


def first_frame(folder: Path) -> Iterator[tuple[str, str, str]]:
    def seconds(text: str, command: list[str]) -> float:
        start = time.perf_counter()
        with Terminal(command=command, size=SIZE) as terminal:
            received = b""
            while text.encode() not in received:  # not through the emulator, which is slow
                received += os.read(terminal.master, 1 << 16)
            taken = time.perf_counter() - start
        time.sleep(1)  # for its engine to end
        return taken

    programs = {
        "empty": ("first frame", [sys.executable, "-c", EMPTY_APP]),
        "attach": ("Overview", [*GRIDTOP, "attach", str(folder / "day.db")]),
        "attach, with its figures": ("load margin", [*GRIDTOP, "attach", str(folder / "day.db")]),
        "the demo": ("Overview", GRIDTOP),
    }
    runs = [{name: seconds(*program) for name, program in programs.items()} for _ in range(15)]
    empty, *ours = (statistics.median(run[name] for run in runs) for name in programs)
    for name, took in zip(list(programs)[1:], ours, strict=True):
        yield f"First frame: {name}", f"{took / empty:.2f} times an empty Textual app ({took:.2f} s)", "2"


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    subprocess.run([*GRIDTOP, "assess", "rts24"], check=True, stdout=subprocess.DEVNULL)  # compiles
    with tempfile.TemporaryDirectory() as name:
        rows = (row for measure in (traffic, first_frame, answers) for row in measure(Path(name)))
        table("The dashboard at 120x40", ("", "Measured", "Target"), rows)


if __name__ == "__main__":
    main()
