"""Draw docs/dashboard.png: the real dashboard on the demo's feed, after its line has tripped.

Run it with the `bench` extra installed, and the font DejaVu Sans Mono.
"""

import asyncio
import sys
import tempfile
from pathlib import Path

import resvg_py
from gridtop.monitor.engine.launch import EngineProcess
from rich.console import Console
from rich.terminal_theme import TerminalTheme

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
from dashboard import dashboard  # noqa: E402

WIDTH, HEIGHT = 124, 36
COLOURS = [
    (0, 0, 0),
    (205, 49, 49),
    (13, 188, 121),
    (229, 200, 16),
    (36, 114, 200),
    (188, 63, 188),
    (17, 168, 205),
    (255, 255, 255),
]


async def main() -> None:
    with (
        EngineProcess("rts24", "simulated://", None, "live") as engine,
        tempfile.TemporaryFile("w") as nowhere,
    ):
        async with dashboard(engine.wait_for_history(), (WIDTH, HEIGHT), wait_for_plots=False) as operator:
            await operator.sees("14 18:")
            console = Console(width=WIDTH, height=HEIGHT, file=nowhere, force_terminal=True, record=True)
            console.print(operator.app.screen._compositor.render_update(full=True))
    svg = console.export_svg(title="gridtop", theme=TerminalTheme((16, 16, 16), (208, 208, 208), COLOURS))
    png = resvg_py.svg_to_bytes(svg_string=svg.replace("Fira Code", "DejaVu Sans Mono"))
    (ROOT / "docs" / "dashboard.png").write_bytes(bytes(png))


if __name__ == "__main__":
    asyncio.run(main())
