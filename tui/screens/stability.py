"""Stability: the risk by event, its contour and limits, and the curves behind it."""

import math
from collections.abc import Iterable

from msgspec.structs import replace
from textual.binding import Binding
from textual.widget import Widget

from ...errors import InputError
from ...metrics.stability.axes import chosen_axes, drawable
from ...metrics.stability.result import EventRisk, Mode, Stability
from ...metrics.stability.settings import FAULTS, LONGEST_FAULT_S
from ..figures import percent
from ..pane import MetricPane
from ..pictures import Picture
from ..tones import Tone
from ..widgets.panel import Gallery
from ..widgets.plot import Plot
from ..widgets.risk_contour import RiskContour
from ..widgets.table import Table
from ..widgets.words import Words
from . import stability_words as words
from .stability_plots import FAULT_NAMES, share_figure, swing_figure

_PLACES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)


class StabilityPane(MetricPane):
    MEMBER = "stability"
    KEYS = "x y axes  f fault  e place  i o clearing"
    HELP = """\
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
    BINDINGS = [
        Binding("x", "axis(0)"),
        Binding("y", "axis(1)"),
        Binding("f", "fault"),
        Binding("e", "place"),
        Binding("i", "clearing(-1)"),
        Binding("o", "clearing(1)"),
    ]
    DEFAULT_CSS = """
    StabilityPane Gallery.-whole { grid-size: 2 3; grid-rows: 1fr 1fr 7; }
    StabilityPane Gallery.-whole > RiskContour { row-span: 2; }
    """
    _axes: tuple[str, str] | None = None
    _across: str | None = None  # the share curves' parameter, once the user has chosen one
    _fault = _place = _extra_cycles = 0

    def parts(self) -> Iterable[Widget]:
        self._summary, self._contour = Words(), RiskContour()
        self._events = Table("Events", words.EVENT_COLUMNS, sort=1, tone=self._event_tone, trip=_trip)
        self._shares, self._swings = Plot("Unstable share"), Plot("Swing curves")
        self._limits = Table(
            "Limits", words.LIMIT_COLUMNS, tone=words.limits_tone, empty="no [parameter] moves the risk"
        )
        self._modes = Table(
            "Modes", words.MODE_COLUMNS, tone=_mode_tone, empty="modes need `machine` records"
        )
        yield self._summary
        yield self._events
        yield Gallery(self._contour, self._shares, self._swings, self._limits, self._modes)

    def show_result(self) -> None:
        result: Stability = self.result
        self._summary.show(words.summary(result, self.view.tone("stability/risk")))
        self._events.styles.height = 2 + min(max(len(result.events), 1), max(3, self.app.size.height // 7))
        self._events.note = words.machines_note(result)
        self._events.show(result.events)
        self._limits.show(result.limits)
        undamped = result.least_damping is None and bool(result.modes)
        self._modes.note = Tone.ASSUMED.marked("no damping data") if undamped else ""
        modes = (
            replace(mode, damping=math.nan) if undamped and not mode.damping else mode
            for mode in result.modes
        )
        self._modes.show({str(count): mode for count, mode in enumerate(modes, 1)})
        self._contour.follow(self, self._axes)
        self._show_event()

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._events:
            self._extra_cycles = 0
            self.present(self.view)

    def action_axis(self, which: int) -> None:
        """Turn one axis to the next parameter. Taking the other's swaps them."""
        settings = self.view.study.settings
        try:
            axes, names = list(chosen_axes(settings, self._axes)), drawable(settings)
        except InputError as error:
            self.dashboard.flash(str(error))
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

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return hasattr(self, "view")

    def _show_event(self) -> None:
        name, event = self._events.key, self._events.record
        if name is None:
            for plot, title in (self._shares, "Unstable share"), (self._swings, "Swing curves"):
                plot.show("No line has an unstable fault of up to a second.", title)
            return

        def shares(picture: Picture) -> None:
            figure = share_figure(picture.value) if picture.value else picture.words
            self._shares.show(figure, f"Unstable share: {name}", picture.note)

        self.ask(
            "shares", "metrics.stability.curves:share_curves", shares, event=name, parameter=self._across
        )
        self._show_swings(name, event)

    def _show_swings(self, name: str, event: EventRisk) -> None:
        hz, cycles = self.view.study.settings.frequency_hz, None
        fault, place, title = FAULTS[self._fault], _PLACES[self._place], "Swing curves"
        if event.branch:
            title = f"Swings: {FAULT_NAMES[fault]}, {percent(place)} along {event.branch}"
        if event.clearing_s:
            usual = round(event.clearing_s * hz, 6)
            cycles = min(max(usual + self._extra_cycles, min(usual, 1)), LONGEST_FAULT_S * hz)
            self._extra_cycles = round(cycles - usual)
            title += f", {cycles:g} cycles"

        def swings(picture: Picture) -> None:
            if picture.value is None:
                self._swings.show(picture.words, title)
                return
            slipping = len(picture.value.slipping)
            verdict = Tone.STRONG(
                f"out of step: {slipping} unit{'s' * (slipping > 1)}" if slipping else "stable"
            )
            self._swings.show(
                swing_figure(picture.value), title, picture.note if picture.earlier else verdict
            )

        arguments = {"event": name, "fault": fault, "position": place, "clearing_cycles": cycles}
        self.ask("swings", "metrics.stability.curves:swing_curves", swings, **arguments)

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
