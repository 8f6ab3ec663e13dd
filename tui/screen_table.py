"""The screens. To add one, write a `Pane` in `screens/` and give it a row here.

The tab line, the key that opens it and the help come from its row and its pane. So do the rows of a
`MetricPane` in the overview and the what-if.
"""

from .pane import ScreenEntry
from .screens.adequacy import AdequacyPane
from .screens.alarms import AlarmsPane
from .screens.boundary import BoundaryPane
from .screens.changed import ChangedPane
from .screens.contingencies import ContingenciesPane
from .screens.grid import GridPane
from .screens.help import HelpPane
from .screens.overview import OverviewPane
from .screens.sections import SectionsPane
from .screens.stability import StabilityPane
from .screens.transfer import TransferPane
from .screens.trends import TrendsPane
from .screens.what_if import WhatIfPane

SCREENS = (
    OVERVIEW := ScreenEntry("1", "Overview", OverviewPane, tab="Over"),
    ScreenEntry("2", "Transfer", TransferPane, tab="Trans"),
    ScreenEntry("3", "Boundary", BoundaryPane, tab="Bound"),
    ScreenEntry("4", "Sections", SectionsPane, tab="Sect"),
    ScreenEntry("5", "Stability", StabilityPane, tab="Stab"),
    ScreenEntry("6", "Adequacy", AdequacyPane, tab="Adeq"),
    ScreenEntry("7", "Grid", GridPane, tab="Grid"),
    ScreenEntry("8", "Alarms", AlarmsPane, tab="Alarm"),
    ScreenEntry("9", "Outages", ContingenciesPane, tab="Out"),
    ScreenEntry("0", "Trends", TrendsPane, tab="Trend"),
    WHAT_CHANGED := ScreenEntry("c", "What changed", ChangedPane, escape_closes=True),
    WHAT_IF := ScreenEntry("w", "What-if", WhatIfPane),
    HELP := ScreenEntry("?", "Help", HelpPane, escape_closes=True),
)
