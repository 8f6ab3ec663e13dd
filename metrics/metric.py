"""What a metric tells the rest of the program about itself: one row of the table in `metrics/__init__.py`.

A row is light to import. It reaches the solvers only through functions that import them when called, because
numba and SciPy are slow to load and the dashboard needs neither.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

import msgspec

from ..grid.model.network import Network
from .labels import Kind, Labels
from .records import Progress, Result, Skipped
from .settings import Settings

if TYPE_CHECKING:
    from .margin import Margin
    from .point import OperatingPoint

MetricResult = TypeVar("MetricResult", bound=Result)
Assess = Callable[["OperatingPoint"], MetricResult | Skipped]
AssessAndVerify = Callable[["OperatingPoint", Progress], MetricResult | Skipped]
# From the name or key that `*` matched, the record that holds the figure, and the snapshot's labels.
AlarmMessage = Callable[[str, Any, Labels], str]


class DefaultAlarm(NamedTuple):
    """An alarm rule that holds unless the study has an `[[alarm]]` on the same path."""

    path: str  # of the figure, within the metric's result
    title: str
    message: AlarmMessage
    below: float | None = None
    above: float | None = None
    deadband: float = 0.0
    priority: Literal["alarm", "warning"] = "alarm"


def as_percent(fraction: float) -> str:
    """For an alarm's message."""
    return f"{100 * fraction:.1f} %"


def _nothing(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Metric(Generic[MetricResult]):
    """Paths in a row are within the metric's own result: `margin_mw`, not `olb/margin_mw`."""

    # Its table in a study, its member in the JSON, and its name in `--only`.
    name: str
    settings: type[msgspec.Struct]
    result: type[MetricResult]
    # The paths of the figures that are trended and exported.
    headlines: tuple[str, ...]
    # Imports and returns the function that computes the result.
    load_assess: Callable[[], Assess[MetricResult]]
    # Likewise for `--verify`, if the metric has an independent check.
    load_verify: Callable[[], AssessAndVerify[MetricResult]] | None = None
    # The tables whose rows have a `label`, and what their keys name. A history leaves those labels out and puts
    # them back on reading, and an alarm rule may name a row by its label.
    labelled_tables: Mapping[str, Kind] = field(default_factory=dict)
    # Whether it is skipped in a study that has no network.
    needs_case: bool = True
    # Run when a study is opened. Raises `InputError`, naming the key, if the settings do not fit the case.
    check: Callable[[Settings, Network], object] = _nothing
    default_alarms: Callable[[Settings], Iterable[DefaultAlarm]] = _nothing
    # The paths of what the study lists but the result lacks. Each raises a warning.
    missing_paths: Callable[[Settings, MetricResult], Iterable[str]] = _nothing
    # The figure that sums up the result's `events`, and comes mostly from its `worst_event`.
    event_summary: str | None = None
    # The names of the events that this figure leaves out. An alarm that one of them raised is not cleared.
    unevaluated_events: Callable[[MetricResult], Iterable[str]] = _nothing
    # The margins that advice can raise, and whose changes can be explained.
    margins: Callable[["OperatingPoint", MetricResult], Iterable["Margin"]] | None = None
