"""Boundary: how far demand is from the first limit, intact and after each contingency."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from textual.binding import Binding
from textual.widget import Widget

from ...grid.model.network import Network
from ...metrics.olb.pictures import Plane, axis_buses
from ...metrics.olb.result import ContingencyMargin, Olb
from ..figures import mw, probability
from ..pane import MetricPane
from ..pictures import Picture
from ..tones import Tone
from ..widgets.panel import Gallery
from ..widgets.plot import Plot
from ..widgets.prompt import Question
from ..widgets.table import Column, Table
from ..widgets.words import Words
from .boundary_plots import plane_figure, pv_figure
from .boundary_words import summary
from .margin_parts import SENSITIVITY_COLUMNS, limit_tone, strongest, trips

_DRAWN = 3  # contingencies in the plane


class BoundaryPane(MetricPane):
    MEMBER = "olb"
    KEYS = "x y axes  o outage"
    HELP = """\
The margin is the demand that can be added, with the units following the study's policy, before the first limit. \
It is given in MW, as a share of the demand, and in standard deviations (sigmas) of the demand's forecast.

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
    BoundaryPane Gallery.-whole { grid-size: 3 3; grid-columns: 2fr 1fr 1fr; grid-rows: 1fr; }
    BoundaryPane Gallery.-whole > #plane { row-span: 3; }
    BoundaryPane Gallery.-whole > .across { column-span: 2; }
    """
    BINDINGS = [Binding("x", "axis(0)"), Binding("y", "axis(1)"), Binding("o", "outage")]
    _axes: tuple[str, ...] = ()  # chosen once, so that the picture does not jump as the weakest buses change
    _after_worst = False
    _boundary = _trail = Picture()

    def parts(self) -> Iterable[Widget]:
        self._summary, self._plane = Words(), Plot("Boundary", id="plane")
        self._outages = Table(
            "Contingencies",
            _OUTAGE_COLUMNS,
            sort=1,
            descending=False,
            tone=self._outage_tone,
            trip=lambda name, _: trips(name, self.view.study),
            empty="none is listed under [olb]",
            classes="across",
        )
        self._curves = Plot("PV curves", classes="across")
        self._movers = Table("What moves it", SENSITIVITY_COLUMNS, empty="nothing moves it")
        self._buses = Table("One bus alone", _MAP_COLUMNS, sort=1, descending=False)
        yield self._summary
        yield Gallery(self._plane, self._outages, self._curves, self._movers, self._buses, room=50)

    def show_result(self) -> None:
        result: Olb = self.result
        worst = result.worst if self._after_worst else None
        after = f" after {worst.name}" if worst else ""
        self._summary.show(summary(result, self.view))
        self._outages.show(result.contingencies)
        slopes = worst.sensitivities if worst else result.sensitivities.margin_mw
        self._movers.show(strongest(slopes), f"What moves it{after}")
        self._buses.show(result.map_mw)

        def curved(picture: Picture) -> None:
            figure = pv_figure(picture.value, (worst or result).margin_mw) if picture.value else picture.words
            self._curves.show(figure, f"PV curves{after}", picture.note)

        self.ask("curves", "metrics.olb.pv_curves:pv_curves", curved, contingency=worst and worst.name)
        self._follow_plane(result)

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._outages:
            self.present(self.view)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return hasattr(self, "view") and isinstance(self.result, Olb)

    def action_outage(self) -> None:
        if self.result.worst is None:
            self.dashboard.flash("the study lists no contingency under [olb]")
            return
        self._after_worst = not self._after_worst
        self.present(self.view)

    def action_axis(self, which: int) -> None:
        """Taking the other's demand swaps them."""
        network = self.view.study.network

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
        self.dashboard.prompt.ask(Question(("across", "up")[which], choose, hint=hint, complete=complete))

    def _follow_plane(self, result: Olb) -> None:
        self._axes = self._axes or _usual_axes(
            result, self.view.study.network, bool(self.view.study.settings.olb.buses)
        )
        if len(self._axes) < 2:
            self._plane.show("A plane needs two buses.")
            return
        worst = sorted(result.contingencies, key=lambda name: result.contingencies[name].margin_mw)[:_DRAWN]
        drawn = tuple(dict.fromkeys([*worst, *filter(None, [self._outages.key])]))

        def planed(picture: Picture) -> None:
            self._boundary = picture
            self._draw_plane()

        def trailed(picture: Picture) -> None:
            self._trail = picture
            self._draw_plane()

        self._trail = Picture()
        self.ask("plane", "metrics.olb.plane:boundary_planes", planed, axes=self._axes, contingencies=drawn)
        self.ask_trail("trail", "metrics.olb.plane:position", trailed, axes=self._axes)

    def _draw_plane(self) -> None:
        plane: Plane | None = self._boundary.value
        if plane is None:
            self._plane.show(self._boundary.words)
            return
        figure = plane_figure(plane)
        self.mark_position(figure, plane.x.present_mw, plane.y.present_mw, self._trail)
        self._plane.show(figure, note=self._boundary.note)

    def _outage_tone(self, name: str, outage: ContingencyMargin) -> Tone:
        worst = self.view.tone("olb/worst") if name == self.result.worst.name else Tone.PLAIN
        return limit_tone(
            outage.limit, worst if outage.margin_mw > 0 or worst is Tone.ALARM else Tone.WARNING
        )


_OUTAGE_COLUMNS = (
    Column("outage"),
    Column("margin", "margin_mw", mw),
    Column("limited by", lambda _, outage: str(outage.limit)),
    Column("chance", "probability", probability, spare=2),
    Column("load lost", "lost_load_mw", lambda value: mw(value) if value else "", spare=1),
)
_MAP_COLUMNS = (Column("bus"), Column("MAP", lambda _, value: value, mw))


def _demands(network: Network) -> Iterator[str]:
    yield from (f"area.{area}" for area in network.names.area_rows)
    yield from (f"bus.{bus}" for bus in network.names.bus.labels)


def _usual_axes(result: Olb, network: Network, listed: bool) -> tuple[str, ...]:
    """The study's own buses; else the two areas with most load; else the weakest buses."""
    load_mw = {area: network.buses.load_mw[rows].sum() for area, rows in network.names.area_rows.items()}
    areas = (
        []
        if listed
        else sorted((area for area in load_mw if load_mw[area] > 0), key=lambda area: -load_mw[area])
    )
    if len(areas) > 1:
        return tuple(f"area.{area}" for area in areas[:2])
    buses = result.map_mw if listed else sorted(result.map_mw, key=result.map_mw.__getitem__)
    return tuple(
        islice(
            dict.fromkeys(
                chain((f"bus.{bus}" for bus in buses), (f"bus.{bus}" for bus in network.names.bus.labels))
            ),
            2,
        )
    )
