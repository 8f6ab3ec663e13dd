"""Stability: the risk by event, its contour and limits, and the curves behind it."""

import math
from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace
from rich.text import Text
from textual.widget import Widget

from ...errors import InputError
from ...metrics.components import HOURS_A_YEAR
from ...metrics.labels import Labels
from ...metrics.stability.axes import chosen_axes, drawable
from ...metrics.stability.event_names import event_label
from ...metrics.stability.pictures import ShareCurves, SwingCurves
from ...metrics.stability.result import EventRisk, Mode, Stability, StabilityLimits
from ...metrics.stability.settings import FAULTS, LONGEST_FAULT_S
from ...monitor.dashboard_jobs import share_curves, swing_curves
from ..number_format import (
    assumed_mark,
    duration,
    fixed,
    known,
    mw,
    percent,
    plural,
    probability,
    significant,
)
from ..pane import MetricPane, ScreenKey
from ..summary import MORE_IS_WORSE, WHOLE_RESULT, SummaryRow
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.panel import PanelGrid
from ..widgets.paragraphs import Paragraphs
from ..widgets.plot import Plot
from ..widgets.risk_contour import RiskContour, amount
from ..widgets.table import Column, Table, label_column
from ..worker import Answer
from .stability_charts import FAULT_NAMES, share_chart, swing_chart

_PLACES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)
_MOST_NAMED = 3


class StabilityPane(MetricPane):
    METRIC = "stability"
    KEYS = (
        ScreenKey("x y axes", {"x": "axis(0)", "y": "axis(1)"}),
        ScreenKey("f fault", {"f": "fault"}),
        ScreenKey("e place", {"e": "place"}),
        ScreenKey("i o clearing", {"i": "clearing(-1)", "o": "clearing(1)"}),
    )
    HELP_TEXT = """\
Risk is the chance that a fault throws generators out of step, times what that would cost, added up over the \
events. A risk of 1 is the expected loss of one hour of the system's peak load.

The table gives each event's risk and its split by type of fault. "3-ph line" is the part of the line on which a \
three-phase fault is unstable. "critical" is the longest that one at the first-named end may last; below \
"clears", there is risk.

The contour shows the risk as two parameters move: x and y choose them, and Tab then the arrows read any point. \
Where it is blank the worst fault is stable; the box marks the deterministic limits. Inside the risk-based line the risk is within the study's \
threshold. The gap between them is what the risk-based limit frees.

The curves belong to the event under the cursor. f chooses the type of fault to draw, e its place on the line, \
and i and o clear it a cycle sooner or later. They change the drawing, never the risk.

Simulated events use classical machines, which know nothing of exciters, stabilisers, governors or the controls \
of wind and solar plant. Trust them for the first swing, and to rank faults. They say little about damping."""
    DEFAULT_CSS = """
    StabilityPane PanelGrid.-whole { grid-size: 2 3; grid-rows: 1fr 1fr 7; }
    StabilityPane PanelGrid.-whole > RiskContour { row-span: 2; }
    """
    _axes: tuple[str, str] | None = None
    _across: str | None = None  # the share curves' parameter, once the user has chosen one
    _fault = _place = _extra_cycles = 0

    @staticmethod
    def summary_rows(result: Stability, labels: Labels) -> Iterator[SummaryRow]:
        worst = event_label(result.worst_event or "", labels)
        limited_by: Line = worst or _why_no_risk(result)
        if result.unevaluated:
            limited_by = Text.assemble(Tone.FAILED(f"{result.unevaluated} NOT JUDGED"), f" {worst}")
        yield SummaryRow("risk", "risk", result.risk, significant, limited_by, MORE_IS_WORSE, WHOLE_RESULT)

    def widgets(self) -> Iterable[Widget]:
        self._summary, self._contour = Paragraphs(), RiskContour()
        self._events = Table(
            "Events", _event_columns(lambda: self.view.labels), sort=1, tone=self._event_tone, trip=_trip
        )
        self._shares, self._swings = Plot("Unstable share"), Plot("Swing curves")
        self._limits = Table(
            "Limits", _LIMIT_COLUMNS, tone=_limits_tone, empty="no [parameter] moves the risk"
        )
        self._modes = Table(
            "Modes",
            _mode_columns(lambda: self.view.labels),
            tone=_mode_tone,
            empty="modes need `machine` records",
        )
        yield self._summary
        yield self._events
        yield PanelGrid(self._contour, self._shares, self._swings, self._limits, self._modes)

    def show_result(self) -> None:
        result: Stability = self.result
        self._summary.show(_summary(result, self.view.labels, self.view.tone("stability/risk")))
        self._events.styles.height = 2 + min(max(len(result.events), 1), max(3, self.screen.size.height // 7))
        self._events.note = _machines_note(result)
        self._events.show(result.events)
        self._limits.show(result.limits)
        undamped = result.least_damping is None and bool(result.modes)
        self._modes.note = Tone.ASSUMED.marked("no damping data") if undamped else ""
        modes = (
            replace(mode, damping=math.nan) if undamped and not mode.damping else mode
            for mode in result.modes
        )
        self._modes.show({str(count): mode for count, mode in enumerate(modes, 1)})
        self._contour.follow(self.jobs, self._axes)
        self._show_event()

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._events:
            self._extra_cycles = 0
            self.present(self.view)

    def action_axis(self, which: int) -> None:
        """Turn one axis to the next parameter. If that is on the other axis, the two swap."""
        settings = self.view.study.settings
        try:
            axes, names = list(chosen_axes(settings, self._axes)), drawable(settings)
        except InputError as error:
            self.state.flash(str(error))
            return
        names += [axis for axis in axes if axis not in names]
        following = names[(names.index(axes[which]) + 1) % len(names)]
        if following == axes[1 - which]:
            axes.reverse()
        axes[which] = following
        self._axes, self._across = (axes[0], axes[1]), axes[0]
        self.present(self.view)

    def action_fault(self) -> None:
        self._fault = (self._fault + 1) % len(FAULTS)
        self.present(self.view)

    def action_place(self) -> None:
        self._place = (self._place + 1) % len(_PLACES)
        self.present(self.view)

    def action_clearing(self, cycles: int) -> None:
        self._extra_cycles += cycles
        self.present(self.view)

    def _show_event(self) -> None:
        name, event = self._events.key, self._events.record
        if name is None:
            for plot, title in (self._shares, "Unstable share"), (self._swings, "Swing curves"):
                plot.show("No line has an unstable fault of up to a second.", title)
            return

        def draw_shares(answer: Answer[ShareCurves]) -> None:
            chart = share_chart(answer.value) if answer.value else answer.placeholder
            self._shares.show(chart, f"Unstable share: {event_label(name, self.view.labels)}", answer.note)

        self.jobs.ask("shares", draw_shares, share_curves, event=name, parameter=self._across)
        self._show_swings(name, event)

    def _show_swings(self, name: str, event: EventRisk) -> None:
        hz, cycles = self.view.study.settings.frequency_hz, None
        fault, place, title = FAULTS[self._fault], _PLACES[self._place], "Swing curves"
        if event.branch:
            title = f"Swings: {FAULT_NAMES[fault]}, {percent(place)} along {self.view.labels.branch(event.branch)}"
        if event.clearing_s:
            usual = round(event.clearing_s * hz, 6)
            cycles = min(max(usual + self._extra_cycles, min(usual, 1)), LONGEST_FAULT_S * hz)
            self._extra_cycles = round(cycles - usual)
            title += f", {cycles:g} cycles"

        def draw_swings(answer: Answer[SwingCurves]) -> None:
            if answer.value is None:
                self._swings.show(answer.placeholder, title)
                return
            slipping = len(answer.value.slipping)
            verdict = Tone.STRONG(
                f"out of step: {slipping} {plural('unit', slipping)}" if slipping else "stable"
            )
            self._swings.show(
                swing_chart(answer.value, self.view.labels),
                title,
                answer.note if answer.outdated else verdict,
            )

        self.jobs.ask(
            "swings",
            draw_swings,
            swing_curves,
            event=name,
            fault=fault,
            position=place,
            clearing_cycles=cycles,
        )

    def _event_tone(self, name: str, event: EventRisk) -> Tone:
        if math.isnan(event.risk):
            return Tone.FAILED
        if event.status != "ok":
            return Tone.QUIET
        return self.view.tone("stability/risk") if name == self.result.worst_event else Tone.PLAIN


def _trip(_: str, event: EventRisk) -> list[str]:
    if not event.branch:
        raise InputError("this event has curves, and no branch to trip")
    return [f"branch.{event.branch}.status=0"]


def _mode_tone(_: str, mode: Mode) -> Tone:
    return Tone.WARNING if mode.damping < 0 else Tone.PLAIN


def _why_no_risk(result: Stability) -> str:
    shortest_s = result.shortest_clearing_s
    if shortest_s is None or math.isinf(shortest_s):
        return "no event is unstable"
    return f"no event is unstable; the least critical clearing time is {_milliseconds(shortest_s)}"


def _summary(result: Stability, labels: Labels, tone: Tone) -> list[Line]:
    horizon = "a year" if result.horizon_hours == HOURS_A_YEAR else duration(result.horizon_hours * 3600)
    bound = "≥ " if result.unevaluated and known(result.risk) else ""
    bound += assumed_mark(result.assumed and known(result.risk))
    if tone is Tone.PLAIN:
        tone = Tone.WARNING if result.unevaluated else Tone.STRONG
    words = [f"in {horizon}" + "".join(f", {condition}" for condition in result.conditions)]
    if result.threshold is not None:
        words.append(f"threshold {significant(result.threshold)}")
    if result.unevaluated:
        words.append(f"{result.unevaluated} of {len(result.events)} events not evaluated")
    elif result.worst_event:
        words.append(f"most from {event_label(result.worst_event, labels)}")
    else:
        words.append(_why_no_risk(result))
    lines: list[Line] = [
        Text.assemble(" ", tone.marked(f"Risk {bound}{significant(result.risk)}"), " ", "; ".join(words))
    ]
    gains = [f"{text} of {name}" for name, limits in result.limits.items() if (text := _freed(limits))]
    return [*lines, f" Risk-based limits free {', '.join(gains[:3])}"] if gains else lines


def _machines_note(result: Stability) -> Line:
    screened = f"worst of {result.screened_lines} lines; " if result.screened_lines else ""
    counted = Tone.QUIET(f"{screened}{result.machines} machines" if result.machines else "")
    netted = f"{result.netted_units} netted into load"
    return Text.assemble(counted, " ", Tone.ASSUMED.marked(netted)) if result.netted_units else counted


def _limits_tone(_: str, limits: StabilityLimits) -> Tone:
    """The risk-based limit is the one to keep to, where the study has a threshold."""
    limit = limits.deterministic if limits.risk_based is None else limits.risk_based
    return Tone.PLAIN if limits.present <= limit and not limits.needs_raising else Tone.WARNING


def _limit(limits: StabilityLimits, value: float | None) -> str:
    if value is None:
        return "no threshold"
    if math.isnan(value):
        return "none is safe"
    return ("≥ " if value >= limits.searched_to else "") + amount(value, limits.unit)


def _freed(limits: StabilityLimits) -> str:
    if limits.risk_based is None or not limits.risk_based > limits.deterministic or limits.needs_raising:
        return ""
    bound = "≥ " if limits.risk_based >= limits.searched_to else ""
    return bound + amount(limits.risk_based - limits.deterministic, limits.unit)


def _milliseconds(seconds: float) -> str:
    return "> 1 s" if math.isinf(seconds) else fixed(1000 * seconds, 0, "ms")


def _of_fault(table: str, fault: str) -> Callable[[str, EventRisk], float]:
    return lambda _, event: getattr(getattr(event, table), fault)


def _remark(event: EventRisk, labels: Labels) -> str:
    """The notes at the foot say why an event has no figures."""
    if event.status != "ok":
        return "line is out" if event.risk == 0 else event.status
    if len(event.units) <= _MOST_NAMED:
        return ", ".join(map(labels.gen, event.units))
    buses = list(dict.fromkeys(labels.bus(unit.partition(":")[0]) for unit in event.units))
    return f"{len(event.units)} at {', '.join(buses[:_MOST_NAMED])}{'…' if len(buses) > _MOST_NAMED else ''}"


def _event_columns(labels: Callable[[], Labels]) -> list[Column]:
    return [
        label_column("event", lambda name: event_label(name, labels()), 12),
        *_EVENT_FIGURES,
        Column("units lost", lambda _, event: _remark(event, labels()), width=6),
    ]


def _mode_columns(labels: Callable[[], Labels]) -> list[Column]:
    return [
        Column("mode", width=4),
        Column("frequency", "hz", lambda hz: fixed(hz, 2, "Hz")),
        Column("damping", "damping", percent),
        Column("units that take part", lambda _, mode: ", ".join(map(labels().gen, mode.units))),
    ]


_EVENT_FIGURES = (
    Column("risk", "risk", significant, 7),
    *(Column(name, _of_fault("risk_by_fault", fault), significant, 7) for fault, name in FAULT_NAMES.items()),
    *(
        Column(f"{name[0]}-ph line", _of_fault("unstable_share", fault), percent, 6, 5)
        for fault, name in FAULT_NAMES.items()
    ),
    Column("per year", "rate_per_year", significant, 6, 6),
    Column("chance", "probability", lambda value: probability(value) if value else "0", 8, 4),
    Column("lost", "lost_mw", mw, 7, 3),
    Column("clears", "clearing_s", _milliseconds, 6, 2),
    Column("critical", "critical_clearing_s", _milliseconds, 6, 1),
)
_LIMIT_COLUMNS = (
    Column("parameter"),
    Column("now", lambda _, limits: amount(limits.present, limits.unit), str),
    Column("deterministic", lambda _, limits: _limit(limits, limits.deterministic), str),
    Column("risk-based", lambda _, limits: _limit(limits, limits.risk_based), str),
    Column("frees", lambda _, limits: "too low now" if limits.needs_raising else _freed(limits), str, 6),
)
