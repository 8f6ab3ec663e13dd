"""Boundary: how far demand is from the first limit, intact and after each contingency."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from msgspec.structs import replace
from rich.text import Text
from textual.widget import Widget

from ...grid.model.network import Network
from ...metrics.labels import Labels
from ...metrics.olb.pictures import Plane, PvCurves, axis_buses
from ...metrics.olb.result import ContingencyMargin, Olb, Weighted, WorstContingency
from ...monitor.dashboard_jobs import boundary_planes, boundary_position, pv_curves
from ..number_format import fixed, known, mw, percent, probability, significant
from ..pane import MetricPane, ScreenKey
from ..summary import LESS_IS_WORSE, SummaryRow
from ..tones import Tone
from ..view import View
from ..view_jobs import Trail, mark_position
from ..widgets.lines import Line
from ..widgets.margin_tables import SENSITIVITY_COLUMNS, limit_tone, outage_changes, strongest
from ..widgets.panel import PanelGrid
from ..widgets.paragraphs import Paragraphs
from ..widgets.plot import Plot
from ..widgets.prompt import Question
from ..widgets.table import Column, Table
from ..worker import Answer
from .boundary_charts import plane_chart, pv_chart

_MOST_DRAWN = 3  # contingencies in the plane
_STATE_TONES = {"secure": Tone.PLAIN, "alert": Tone.WARNING, "emergency": Tone.ALARM}


class BoundaryPane(MetricPane):
    METRIC = "olb"
    KEYS = (ScreenKey("x y axes", {"x": "axis(0)", "y": "axis(1)"}), ScreenKey("o outage", {"o": "outage"}))
    HELP_TEXT = """\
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
        # "secure" speaks only of the limits that the study lists, and would mislead beside an overload.
        # The other states come first, where a narrow screen cannot cut them off.
        state = "" if result.state == "secure" else f"{result.state}; "
        yield SummaryRow(
            "load margin",
            "margin_share",
            result.margin_share,
            percent,
            f"{state}{mw(result.margin_mw)} to {result.limit}",
            LESS_IS_WORSE,
            alarm_paths=("margin_share", "margin_mw", "margin_sigmas", "state_level", "outage_probability"),
            exact=True,
        )
        if worst := result.worst:
            yield SummaryRow(
                "after outage",
                "worst/margin_share",
                worst.margin_share,
                percent,
                f"{replace(worst.limit, contingency=worst.name)}; {mw(worst.margin_mw)}",
                LESS_IS_WORSE,
                alarm_paths=("worst", "contingencies"),
                exact=True,
            )

    def widgets(self) -> Iterable[Widget]:
        self._summary, self._plane = Paragraphs(), Plot("Boundary", id="plane")
        self._outages = Table(
            "Contingencies",
            _OUTAGE_COLUMNS,
            sort=1,
            descending=False,
            tone=self._outage_tone,
            trip=lambda name, _: outage_changes(name, self.view.study),
            empty="none is listed under [olb]",
            classes="across",
        )
        self._curves = Plot("PV curves", classes="across")
        self._sensitivities = Table("What moves it", SENSITIVITY_COLUMNS, empty="nothing moves it")
        self._buses = Table("One bus alone", _MAP_COLUMNS, sort=1, descending=False)
        yield self._summary
        yield PanelGrid(
            self._plane, self._outages, self._curves, self._sensitivities, self._buses, least_width=50
        )

    def show_result(self) -> None:
        result: Olb = self.result
        worst = result.worst if self._after_worst else None
        after = f" after {worst.name}" if worst else ""
        self._summary.show(_summary(result, self.view))
        self._outages.show(result.contingencies)
        sensitivities = worst.sensitivities if worst else result.sensitivities.margin_mw
        self._sensitivities.show(strongest(sensitivities), f"What moves it{after}")
        self._buses.show(result.map_mw)

        def draw_curves(answer: Answer[PvCurves]) -> None:
            chart = (
                pv_chart(answer.value, (worst or result).margin_mw) if answer.value else answer.placeholder
            )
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
        self.state.prompt.ask(Question(("across", "up")[which], choose, hint=hint, complete=complete))

    def _follow_plane(self, result: Olb) -> None:
        self._axes = self._axes or _usual_axes(
            result, self.view.study.network, bool(self.view.study.settings.olb.buses)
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
        chart = plane_chart(plane)
        mark_position(chart, self.view, plane.x.present_mw, plane.y.present_mw, self._trail)
        self._plane.show(chart, note=self._boundary.note)

    def _outage_tone(self, name: str, outage: ContingencyMargin) -> Tone:
        worst = self.view.tone("olb/worst") if name == self.result.worst.name else Tone.PLAIN
        return limit_tone(
            outage.limit, worst if outage.margin_mw > 0 or worst is Tone.ALARM else Tone.WARNING
        )


_OUTAGE_COLUMNS = (
    Column("outage"),
    Column("margin", "margin_mw", mw),
    Column("limited by", lambda _, outage: str(outage.limit)),
    Column("chance", "probability", probability, drop_order=2),
    Column("load lost", "lost_load_mw", lambda value: mw(value) if value else "", drop_order=1),
)
_MAP_COLUMNS = (Column("bus"), Column("MAP", lambda _, value: value, mw))


def _demands(network: Network) -> Iterator[str]:
    yield from (f"area.{area}" for area in network.names.area_rows)
    yield from (f"bus.{bus}" for bus in network.names.bus.keys)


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
                chain((f"bus.{bus}" for bus in buses), (f"bus.{bus}" for bus in network.names.bus.keys))
            ),
            2,
        )
    )


def _summary(result: Olb, view: View) -> list[Line]:
    lines = [_headline("Margin", result, view.tone("olb/margin_mw", "olb/margin_share", "olb/margin_sigmas"))]
    if worst := result.worst:
        lines.append(_headline("Worst ", worst, limit_tone(worst.limit, view.tone("olb/worst"))))
    lines.append(
        _STATE_TONES[result.state].marked(result.state.upper()) + Tone.QUIET(f" {result.state_reason}")
    )
    lines.append(Text(f"CMAP {mw(result.cmap_mw)}  LMAP {mw(result.lmap_mw)}  {_risk(result)}"))
    if result.weighted:
        words = f"Weighted  {_risk(result.weighted)}"
        lines.append(Tone.ASSUMED.marked(words) if result.assumed else Text(words))
    return [Text.assemble(" ", line) for line in lines]


def _headline(label: str, margin: Olb | WorstContingency, tone: Tone) -> Text:
    if not known(margin.margin_mw):
        return Text(f"{label} has no limit")
    figure = f"{label} {mw(margin.margin_mw)}"
    share = f"  {percent(margin.margin_share)}  {fixed(margin.margin_sigmas, 1, 'sigma')}"
    return Text.assemble(
        Tone.STRONG(figure) if tone is Tone.PLAIN else tone.marked(figure), f"{share}  {margin.limit}"
    )


def _risk(risk: Olb | Weighted) -> str:
    chance = f"P(out) {probability(risk.outage_probability)}"
    if risk.outage_probability < 1e-12:
        return chance
    cost = next(
        (significant(risk.eoc / size) + mark for size, mark in ((1e6, "M"), (1e3, "k")) if risk.eoc >= size),
        significant(risk.eoc),
    )
    return f"{chance}  EDNS {significant(risk.edns_mw, 'MW')}  EUE {significant(risk.eue_mwh, 'MWh')}  EOC {cost}"
