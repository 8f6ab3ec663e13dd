"""Boundary: how far demand is from the first limit, intact and after each contingency."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from textual.widget import Widget

from ...grid.model.network import Network
from ...metrics.labels import Labels
from ...metrics.olb.pictures import Plane, PvCurves, axis_buses
from ...metrics.olb.result import ContingencyMargin, Olb
from ...monitor.dashboard_jobs import boundary_planes, boundary_position, pv_curves
from ..number_format import mw, probability
from ..pane import MetricPane, ScreenKey
from ..summary import SummaryRow
from ..tones import Tone
from ..view_jobs import Trail, mark_position
from ..widgets.margin_tables import limit_tone, sensitivity_table, strongest
from ..widgets.outage_table import trip_changes
from ..widgets.panel import PanelGrid
from ..widgets.paragraphs import Paragraphs
from ..widgets.plot import Plot
from ..widgets.prompt import Question
from ..widgets.table import Column, Table, label_column
from ..worker import Answer
from .boundary_charts import plane_chart, pv_chart
from .boundary_summary import boundary_lines, boundary_rows

_MOST_DRAWN = 3  # contingencies in the plane


class BoundaryPane(MetricPane):
    METRIC = "olb"
    KEYS = (ScreenKey("x y axes", {"x": "axis(0)", "y": "axis(1)"}), ScreenKey("o outage", {"o": "outage"}))
    HELP_TEXT = """\
The margin is the demand that can be added, with the units following the study's policy, before the first limit. \
It is given in MW, as a share of the demand, and in standard deviations (sigmas) of the demand's forecast. \
Collapse is the demand that can be added before the voltages collapse, through any other limit.

With a limit broken already there is no margin. Next limit is then the margin with the broken limits set aside, \
and with them those of the same kind that are within 1 % of a rating or 0.01 pu. The panels are of that margin too.

Secure means inside the boundary under economic dispatch, and after every listed contingency. Alert means that it \
takes a redispatch to be inside, or that a contingency would put the grid outside. Emergency means outside, with \
no redispatch found that returns.

The plane shows the boundary as two demands move and all others stay: x and y choose any bus or area, and Tab then \
the arrows read a point. Letters mark each kind of limit. Digits mark the boundary after the worst contingencies, \
and after the one under the cursor. The rings hold the two demands with 95 and 99.9 % probability if they vary \
independently.

MAP is the margin when one bus alone rises. CMAP is the straight-line length of the whole rise, and LMAP the \
shortest way to the boundary in any direction. P(out) is the probability that demand passes the boundary. \
EDNS, EUE and EOC are the expected demand not served, energy not \
served and cost of an outage at the boundary. "Weighted" takes in each contingency by its probability.

The PV curves run on to the collapse, past the boundary if another limit comes first. o turns the PV curves and the sensitivities to the worst contingency, and back."""
    DEFAULT_CSS = """
    BoundaryPane PanelGrid.-whole { grid-size: 3 3; grid-columns: 2fr 1fr 1fr; grid-rows: 1fr; }
    BoundaryPane PanelGrid.-whole > #plane { row-span: 3; }
    BoundaryPane PanelGrid.-whole > .across { column-span: 2; }
    """
    _axes: tuple[str, ...] = ()  # chosen once, so that the plane does not jump as the weakest buses change
    _after_worst = False
    _boundary: Answer[Plane] = Answer()
    _trail: Answer[Trail] = Answer()

    @staticmethod
    def summary_rows(result: Olb, labels: Labels) -> Iterator[SummaryRow]:
        return boundary_rows(result, labels)

    def widgets(self) -> Iterable[Widget]:
        self._summary, self._plane = Paragraphs(), Plot("Boundary", id="plane")
        self._outages = Table(
            "Contingencies",
            (
                label_column("outage", lambda name: self.view.labels.outage_in_full(name)),
                Column("margin", "margin_mw", mw),
                Column("limited by", lambda _, outage: outage.limit.in_words(self.view.labels)),
                Column("chance", "probability", probability, drop_order=2),
                Column("load lost", "lost_load_mw", lambda value: mw(value) if value else "", drop_order=1),
            ),
            sort=1,
            descending=False,
            tone=self._outage_tone,
            trip=lambda name, _: trip_changes(name, self.view),
            empty="none is listed under [olb]",
            classes="across",
        )
        self._curves = Plot("PV curves", classes="across")
        self._sensitivities = sensitivity_table(lambda: self.view)
        self._buses = Table(
            "One bus alone",
            (
                label_column("bus", lambda key: self.view.labels.bus(key)),
                Column("MAP", lambda _, value: value, mw),
            ),
            sort=1,
            descending=False,
        )
        yield self._summary
        yield PanelGrid(
            self._plane, self._outages, self._curves, self._sensitivities, self._buses, least_width=50
        )

    def show_result(self) -> None:
        result: Olb = self.result
        worst = result.worst if self._after_worst else None
        labels, onward = self.view.labels, result.next
        after = f" after {labels.outage(worst.name)}" if worst else ""
        of_next = ": next limit" if onward else ""
        self._summary.show(boundary_lines(result, self.view))
        self._outages.show(result.contingencies)
        margin = worst or onward
        sensitivities = margin.sensitivities if margin else result.sensitivities.margin_mw
        self._sensitivities.show(strongest(sensitivities), f"What moves it{after or of_next}")
        self._buses.show((onward or result).map_mw, f"One bus alone{of_next}")

        def draw_curves(answer: Answer[PvCurves]) -> None:
            mark = (margin or result).margin_mw, "next limit" if onward and not worst else "boundary"
            chart = pv_chart(answer.value, *mark, labels) if answer.value else answer.placeholder
            self._curves.show(chart, f"PV curves{after}", answer.note)

        self.jobs.ask("curves", draw_curves, pv_curves, contingency=worst.name if worst else None)
        self._follow_plane(result)

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._outages:
            self.present(self.view)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return hasattr(self, "view") and isinstance(self.result, Olb)

    def action_outage(self) -> None:
        if self.result.worst is None:
            self.state.flash("the study lists no contingency under [olb]")
            return
        self._after_worst = not self._after_worst
        self.present(self.view)

    def action_axis(self, which: int) -> None:
        """Ask for one axis's demand. Choosing that of the other axis swaps the two."""
        network = self.view.network

        def choose(text: str) -> None:
            axes, name = [*self._axes, *self._axes][:2], axis_buses(text, network)[0]
            if name == axes[1 - which]:
                axes.reverse()
            axes[which] = name
            self._axes = tuple(axes)
            self.present(self.view)

        def complete(text: str) -> list[str]:
            return list(
                islice(
                    (each for each in _demands(network) if each.casefold().startswith(text.casefold())), 200
                )
            )

        hint = "a bus or an area: bus.3, area.North"
        self.state.prompt.ask(Question(("across", "up")[which], choose, hint=hint, complete=complete))

    def _follow_plane(self, result: Olb) -> None:
        self._axes = self._axes or _usual_axes(
            result, self.view.network, bool(self.view.study.settings.olb.buses)
        )
        if len(self._axes) < 2:
            self._plane.show("A plane needs two buses.")
            return
        worst = sorted(result.contingencies, key=lambda name: result.contingencies[name].margin_mw)[
            :_MOST_DRAWN
        ]
        drawn = tuple(dict.fromkeys([*worst, *filter(None, [self._outages.key])]))

        def take_plane(answer: Answer[Plane]) -> None:
            self._boundary = answer
            self._draw_plane()

        def take_trail(answer: Answer[Trail]) -> None:
            self._trail = answer
            self._draw_plane()

        self._trail = Answer()
        self.jobs.ask("plane", take_plane, boundary_planes, axes=self._axes, contingencies=drawn)
        self.jobs.ask_trail("trail", take_trail, boundary_position, axes=self._axes)

    def _draw_plane(self) -> None:
        plane: Plane | None = self._boundary.value
        if plane is None:
            self._plane.show(self._boundary.placeholder)
            return
        chart = plane_chart(plane, self.view.labels)
        mark_position(chart, self.view, plane.x.present_mw, plane.y.present_mw, self._trail)
        title = f"Boundary, with {plane.set_aside:,} set aside" if plane.set_aside else "Boundary"
        self._plane.show(chart, title, self._boundary.note)

    def _outage_tone(self, name: str, outage: ContingencyMargin) -> Tone:
        worst = self.view.tone("olb/worst") if name == self.result.worst.name else Tone.PLAIN
        return limit_tone(
            outage.limit, worst if outage.margin_mw > 0 or worst is Tone.ALARM else Tone.WARNING
        )


def _demands(network: Network) -> Iterator[str]:
    yield from (f"area.{area}" for area in network.names.area_rows)
    yield from (f"bus.{bus}" for bus in network.names.bus.labels)


def _usual_axes(result: Olb, network: Network, listed: bool) -> tuple[str, ...]:
    """The study's own buses; else the two areas with most load; else the largest loads among the weakest buses."""
    load_mw = {area: network.buses.load_mw[rows].sum() for area, rows in network.names.area_rows.items()}
    areas = (
        []
        if listed
        else sorted((area for area in load_mw if load_mw[area] > 0), key=lambda area: -load_mw[area])
    )
    if len(areas) > 1:
        return tuple(f"area.{area}" for area in areas[:2])
    map_mw = (result.next or result).map_mw
    # In the order of their keys, so that the axes do not swap as one load passes the other.
    buses = map_mw if listed else sorted(sorted(map_mw, key=lambda bus: -_load_mw(network, bus))[:2])
    return tuple(
        islice(
            dict.fromkeys(
                chain((f"bus.{bus}" for bus in buses), (f"bus.{bus}" for bus in network.names.bus.keys))
            ),
            2,
        )
    )


def _load_mw(network: Network, bus: str) -> float:
    """A snapshot may bring a case with buses that the study's lacks."""
    return float(network.buses.load_mw[network.names.bus.row(bus)]) if bus in network.names.bus else 0.0
