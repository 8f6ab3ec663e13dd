"""The solved grid: branches, buses, units and automatic devices."""

import math
from collections.abc import Iterable, Iterator

from rich.text import Text
from textual.widget import Widget

from ...metrics.labels import Labels
from ...metrics.powerflow.result import BranchResult, BusResult, GenResult, PowerFlowResult
from ..number_format import fixed, known, mw, percent, pu
from ..pane import MetricPane, ScreenKey
from ..plots.inline import bar
from ..summary import LESS_IS_WORSE, MORE_IS_WORSE, SummaryRow
from ..tones import Tone, loading_tone
from ..widgets.device_table import (
    describe_device,
    device_counts,
    device_table,
    is_off_band,
    key_of,
    worst_first,
)
from ..widgets.panel import PanelRow
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table

# For the JSON and for those who know the bus numbers. It is blank where the case has no names.
_KEY_COLUMN = Column("", lambda key, row: "" if key == row.label else key, width=0, drop_order=4)


def _branch_tone(key: str, branch: BranchResult) -> Tone:
    return loading_tone(branch.loading) if branch.status else Tone.QUIET


def _voltage(key: str, bus: BusResult) -> float:
    """A dead bus with no load, of which a real case has hundreds, sorts after the lowest voltages and not before."""
    return bus.vm if known(bus.vm) or bus.load_mw else math.inf


def _bus_state(key: str, bus: BusResult) -> str:
    return (
        "no supply" if not known(bus.vm) else "low" if bus.vm_excess < 0 else "high" if bus.vm_excess else ""
    )


def _bus_tone(key: str, bus: BusResult) -> Tone:
    if not known(bus.vm):
        return Tone.ALARM if bus.load_mw else Tone.QUIET
    return Tone.WARNING if bus.vm_excess else Tone.PLAIN


def _gen_tone(key: str, gen: GenResult) -> Tone:
    return Tone.QUIET if not gen.status else Tone.WARNING if gen.p > gen.p_max + 1 else Tone.PLAIN


def _gen_state(key: str, gen: GenResult) -> str:
    return (
        "off"
        if not gen.status
        else "over Pmax"
        if gen.p > gen.p_max + 1
        else ("", "at Qmax", "at Qmin")[gen.q_limit]
    )


def _outside_limits(result: PowerFlowResult, labels: Labels) -> str:
    if not result.voltage_violations:
        return ""
    worst = max(result.buses, key=lambda bus: abs(result.buses[bus].vm_excess))
    return f"; {result.voltage_violations:,} out of limits, furthest {labels.element(f'bus.{worst}')}"


def _lost_load(result: PowerFlowResult, labels: Labels) -> Text:
    dead = {key: bus.load_mw for key, bus in result.buses.items() if not known(bus.vm) and bus.load_mw > 0}
    where = labels.element(f"bus.{max(dead, key=dead.__getitem__)}")
    more = f" and {len(dead) - 1} more" if len(dead) > 1 else ""
    return Text.assemble(Tone.ALARM(f"{mw(result.lost_load_mw)} LOST"), f": no supply at {where}{more}; ")


class GridPane(MetricPane):
    METRIC = "powerflow"
    HELP_TEXT = """The AC power flow of the intact grid, which every metric starts from. Loading is the greater end of a branch over its normal rating; flows are at the end named first.

t trips the branch or unit under the cursor, as a what-if; on one that is out, it puts it back. p turns to the tables that do not fit.

Automatic devices, where the case has any, are listed below: Tab goes to them. One that is "auto" keeps what it regulates in its band. AT MAX or AT MIN has run out of travel, OFF BAND has travel left but no step that helps, and HELD does not move, because the study, the feed or a what-if holds it. Enter sets a device as a what-if, which holds it there."""
    KEYS = (
        ScreenKey("p buses/units"),
        ScreenKey("t trip"),
        ScreenKey("/ find"),
        ScreenKey("s sort"),
        ScreenKey("", {"enter": "set_device"}),  # the devices' own title gives the hint
    )

    @staticmethod
    def summary_rows(result: PowerFlowResult, labels: Labels) -> Iterator[SummaryRow]:
        lost = _lost_load(result, labels) if result.lost_load_mw > 0 else ""
        islands = f"{result.islands} islands, " if result.islands > 1 else ""
        yield SummaryRow(
            "load",
            "load_mw",
            result.load_mw,
            mw,
            Text.assemble(lost, f"{islands}losses {mw(result.losses_mw)}"),
            alarm_paths=("lost_load_mw", "beyond_capacity_mw", "load_mw"),
        )
        lowest = min(result.buses, key=lambda bus: (not known(result.buses[bus].vm), result.buses[bus].vm))
        yield SummaryRow(
            "voltage",
            "vm_min",
            result.vm_min,
            pu,
            f"{labels.element(f'bus.{lowest}')}, the lowest; highest {pu(result.vm_max)}{_outside_limits(result, labels)}",
            LESS_IS_WORSE,
            alarm_paths=("buses", "vm_min", "vm_max", "voltage_violations"),
        )
        worst = result.worst_branch
        yield SummaryRow(
            "loading",
            "max_loading",
            result.max_loading if worst else None,
            percent,
            f"branch {labels.branch(worst)}" if worst else "no branch has a normal rating",
            MORE_IS_WORSE,
            alarm_paths=("max_loading", "branches"),
        )
        if result.controls:
            off_band = sum(map(is_off_band, result.controls.values()))
            yield SummaryRow(
                "devices off band",
                "controls",
                off_band,
                lambda count: fixed(count, 0),
                f"of {len(result.controls)}: {device_counts(result.controls)}",
                MORE_IS_WORSE,
                own_tone=Tone.WARNING if off_band else Tone.PLAIN,
                has_trend=False,
            )

    def widgets(self) -> Iterable[Widget]:
        self._totals = Paragraphs()
        self._branches = Table(
            "Branches",
            [
                Column("branch", "label", holds_labels=True),
                Column(
                    "loading",
                    lambda _, b: b.loading if b.rating else 0.0,
                    lambda value: percent(value) if value else "-",
                ),
                Column("", "loading", bar, drop_order=3),
                Column("MW", "p_from", fixed),
                Column("Mvar", "q_from", fixed, drop_order=1),
                Column("MVA max", "rating", lambda value: fixed(value, 0) if value else "none", drop_order=2),
                Column("", lambda _, branch: "" if branch.status else "out", width=3),
                _KEY_COLUMN,
            ],
            sort=1,
            tone=_branch_tone,
            trip=lambda key, branch: [f"branch.{key}.status={1 - branch.status}"],
        )
        self._buses = Table(
            "Buses",
            [
                Column("bus", "label", width=4, holds_labels=True),
                Column("pu", _voltage, lambda value: fixed(value, 3), 6),
                Column("deg", "va", fixed, 6, drop_order=1),
                Column("load MW", "load_mw", fixed),
                Column("Mvar", "load_mvar", fixed, 6, drop_order=2),
                Column("", _bus_state, width=4),
                _KEY_COLUMN,
            ],
            sort=1,
            descending=False,
            tone=_bus_tone,
        )
        self._gens = Table(
            "Units",
            [
                Column("unit", "label", width=5, holds_labels=True),
                Column("MW", "p", fixed, 7),
                Column("Pmax", "p_max", fixed, 7),
                Column("Mvar", "q", fixed, 7, drop_order=1),
                Column("", _gen_state, width=7),
                _KEY_COLUMN,
            ],
            sort=1,
            tone=_gen_tone,
            trip=lambda key, gen: [f"gen.{key}.status={1 - gen.status}"],
        )
        self._devices, self._device_in_full = device_table(lambda: self.view.labels), Paragraphs()
        yield self._totals
        yield PanelRow(self._branches, self._buses, self._gens, least_width=52)
        yield self._devices
        yield self._device_in_full

    def show_result(self) -> None:
        flow: PowerFlowResult = self.result
        lost = Tone.ALARM.marked(f"{mw(flow.lost_load_mw)} of load LOST") if flow.lost_load_mw else ""
        islands = f", {flow.islands} islands" if flow.islands > 1 else ""
        voltages = f"{fixed(flow.vm_min, 3)} to {pu(flow.vm_max)}"
        totals = f" Load {mw(flow.load_mw)}, losses {mw(flow.losses_mw)}, voltages {voltages}{islands}"
        self._totals.show([Text.assemble(lost, totals)])
        self._branches.show(flow.branches)
        self._buses.show(flow.buses)
        self._gens.show(flow.gens)
        self._devices.display = bool(flow.controls)
        self._devices.styles.height = min(len(flow.controls), self.screen.size.height // 5) + 2
        self._devices.show(worst_first(flow.controls), f"Devices: {device_counts(flow.controls)}")
        self._show_device_in_full()

    def on_table_moved(self) -> None:
        self._show_device_in_full()

    def on_descendant_focus(self) -> None:
        self._show_device_in_full()

    def action_set_device(self) -> None:
        name = self._devices.key
        if not (self._devices.has_focus and name):
            return
        if self._devices.record.kind == "converter":
            self.state.flash("No key sets a converter's reactive power")
        else:
            self.state.what_if.ask_change(f"{self.view.labels.key(key_of(name))}=")

    def _show_device_in_full(self) -> None:
        devices = self._devices
        chosen = devices.key if devices.has_focus else None
        devices.hint = "Enter set" if chosen else ""
        devices.redraw()
        self._device_in_full.show(
            [f" {describe_device(chosen, devices.record, self.view.labels)}"] if chosen else []
        )
