"""What the screens may see and use of the dashboard."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from .controls.time_cursor import TimeCursor
from .controls.what_if import WhatIf
from .history_poller import HistoryPoller
from .view import View
from .widgets.lines import Line
from .widgets.prompt import Prompt
from .worker import Worker

if TYPE_CHECKING:
    from .pane import ScreenEntry


@dataclass
class DashboardState:
    poller: HistoryPoller
    time_cursor: TimeCursor
    what_if: WhatIf
    worker: Worker  # for the screens' plots; what-ifs have their own, so that they never wait for a contour
    prompt: Prompt
    flash: Callable[[Line], None]  # show a message in the key line for a few seconds
    open_screen: Callable[["ScreenEntry"], None]
    screens: Sequence["ScreenEntry"]
    key_help: Mapping[str, Sequence[tuple[str, str]]]  # heading -> the keys and the words of each line
    previous_screen: "ScreenEntry"  # where Esc goes back to, and what Help explains
    view: View | None = None  # None while no snapshot is assessed for the cursor's time
    marked: datetime | None = None  # what "what changed" compares with

    @property
    def live(self) -> bool:
        latest = self.poller.latest
        return self.time_cursor.following and (latest.monitoring or latest.status is None)
