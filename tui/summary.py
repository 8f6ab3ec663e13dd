"""The rows of the overview and of the what-if. Each metric's screen supplies its own, in `summary_rows`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rich.text import Text

from ..metrics import NAMES
from ..metrics.labels import Labels
from ..metrics.records import Failed, Result
from ..monitor.assessment import Assessment
from .number_format import fixed, known
from .tones import Tone
from .view import View
from .widgets.lines import Line

MORE_IS_WORSE, LESS_IS_WORSE = 1, -1
WHOLE_RESULT = ("",)  # as `alarm_paths`


@dataclass(frozen=True)
class SummaryRow:
    label: str
    path: str  # of the headline, below the result
    value: float | None
    show: Callable[[float | None], str]
    limited_by: Line
    direction: int = 0  # MORE_IS_WORSE, LESS_IS_WORSE, or 0 for neither
    alarm_paths: tuple[str, ...] = ()  # an alarm on or below any of these marks the row; by default, `path`
    exact: bool = False  # what the result assumes does not bear on this figure
    droppable: bool = False  # a short screen may leave it out, the least severe first
    own_tone: Tone = Tone.PLAIN  # where no alarm marks the row
    has_trend: bool = True  # whether `path` is a headline, which the history records
    # `summary` fills in the rest.
    metric: str = ""
    metric_title: str = ""
    result: Any = None

    @property
    def value_text(self) -> Text:
        """The value, with `~` where it rests on assumed data and `*` where it has a caveat."""
        if not isinstance(self.result, Result):
            status = self.result.status if self.result else "…"
            return Tone.FAILED("FAILED") if status == "failed" else Tone.QUIET(status)
        words = self.show(self.value) + ("*" if self.result.caveats else "")
        return Tone.ASSUMED(f"~{words}") if self.result.assumed and not self.exact else Text(words)

    def change_from(self, before: float | None) -> str:
        if before is None or self.value is None or not (known(before) and known(self.value)):
            return ""
        if self.show(before) == self.show(self.value):
            return "="
        return f"{'▲' if self.value > before else '▼'} {self.show(abs(self.value - before))}"

    def tone(self, view: View) -> Tone:
        if not isinstance(self.result, Result):
            return Tone.FAILED if self.result and self.result.status == "failed" else Tone.QUIET
        tone = view.tone(*self.alarm_paths)
        return self.own_tone if tone is Tone.PLAIN else tone


class MetricSummary(NamedTuple):
    title: str
    rows_of: Callable[[Any, Labels], Iterable[SummaryRow]]


def summary(
    assessment: Assessment, labels: Labels, metrics: Mapping[str, MetricSummary]
) -> dict[str, SummaryRow]:
    """Rows by their full paths. A result with no figures has one row, under the metric's name."""
    rows = {}
    for name in filter(metrics.__contains__, NAMES):
        result, (title, rows_of) = getattr(assessment, name), metrics[name]
        common = {"metric": name, "metric_title": title, "result": result}
        if isinstance(result, Result):
            for row in rows_of(result, labels):
                paths = tuple(f"{name}/{path}".rstrip("/") for path in row.alarm_paths or (row.path,))
                rows[f"{name}/{row.path}"] = replace(row, alarm_paths=paths, **common)
        else:
            reason = briefly(result, assessment).reason if result else "not assessed"
            rows[name] = SummaryRow("", "", None, fixed, reason, has_trend=False, **common)
    return rows


def briefly(result: Any, assessment: Assessment) -> Any:
    """The result; but with a short reason if it failed with the power flow, whose long one is to be given once."""
    return (
        Failed("no power flow") if isinstance(result, Failed) and result == assessment.powerflow else result
    )


def fitting_rows(view: View, metrics: Mapping[str, MetricSummary], most: int) -> dict[str, SummaryRow]:
    """Where there are too many rows, the least severe droppable ones go. Every metric keeps a row."""
    rows = summary(view.assessment, view.labels, metrics)

    def severity(path: str) -> tuple[int, float]:
        row = rows[path]
        unknown = row.value is None or math.isnan(row.value)
        return len(row.tone(view).mark), math.inf if unknown else row.direction * (row.value or 0.0)

    droppable: dict[str, list[str]] = {}  # by metric, the least severe first
    for path in sorted((path for path, row in rows.items() if row.droppable), key=severity):
        droppable.setdefault(rows[path].metric, []).append(path)
    with_fixed_rows = {row.metric for row in rows.values() if not row.droppable}
    spare = [paths if metric in with_fixed_rows else paths[:-1] for metric, paths in droppable.items()]
    while len(rows) > most and (longest := max(spare, key=len, default=[])):
        del rows[longest.pop(0)]
    return rows
