"""Generators, batteries, static var compensators, VSC stations and boundary generation, as units."""

import math
from collections import defaultdict
from xml.etree.ElementTree import Element

import numpy as np

from ....grid.model.network import OWN_BUS, PQ, PV
from ..draft import DraftBus, DraftGen
from .buses import IidmDraft
from .shared_control import LEAST_RANGE_MVAR, UnitControl, share_voltage_control
from .tables import SIDES, IidmTables, Row, given_or, is_connected, limit_or, name_of

_NO_OUTPUT_MW = 0.01
_NO_OUTPUT_MVAR = 0.1


class IidmUnits:
    """Adds units to a draft. Their order at a bus is part of their keys, and so is the order of the calls."""

    def __init__(self, tables: IidmTables, case: IidmDraft) -> None:
        self._tables, self._case = tables, case
        self._units: dict[str, UnitControl] = {}
        self._q_percents = tables.extension("coordinatedReactiveControl")
        self._power_controls = tables.extension("activePowerControl")
        self._curve_ranges_mvar: dict[str, list[float]] = defaultdict(list)
        for point in tables.rows("reactive_capability_curve_points"):
            self._curve_ranges_mvar[point["id"]].append(point["max_q"] - point["min_q"])

    def add_boundary_generation(self, boundary_buses: dict[str, DraftBus]) -> None:
        generation = {row["id"]: row for row in self._tables.rows("boundary_lines_generation")}
        for line in self._tables.rows("boundary_lines"):
            if is_connected(line) and not line["paired"] and line["id"] in generation:
                row = line | generation[line["id"]]
                row["min_q_at_target_p"], row["max_q_at_target_p"] = self._boundary_limits_mvar(row)
                row["q"] = -row["boundary_q"] - row["q0"]  # the unit's, with a load's sign as in other tables
                bus = boundary_buses[row["id"]]
                gen = self._add(row, bus)
                if row["voltage_regulator_on"]:
                    self._regulate(row, bus, bus)
                elif gen.p_max_mw == math.inf:  # a fixed exchange, which must not pass for the largest unit
                    gen.p_min_mw, gen.p_max_mw = min(gen.p_mw, 0.0), max(gen.p_mw, 0.0)

    def add_generators(self) -> None:
        slack_buses = {row["bus_id"] for row in self._tables.extension("slackTerminal").values()}
        for row in self._tables.sorted_rows("generators"):
            gen = self._add(row, self._case.bus_of(row))
            if gen.on and math.isnan(row["target_p"]):
                self._case.notes.add("units with no scheduled output are at 0 MW", gen.name)
            if row["voltage_regulator_on"]:
                # The schedule of the slack unit is a placeholder until the case has been solved.
                awaits_output = row["bus_id"] in slack_buses and math.isnan(row["p"])
                if gen.on and _is_scheduled_to_stop(row) and not awaits_output:
                    self._stop(row, gen)
                else:
                    self._regulate_named_terminal(row)

    def add_batteries(self) -> None:
        regulations = self._tables.extension("voltageRegulation")
        terminals = self._tables.rows("terminals") if regulations else []
        bus_ids = {
            (row["element_id"], SIDES.get(row["element_side"], "")): row["bus_id"] for row in terminals
        }
        for row in self._tables.sorted_rows("batteries"):
            self._add(row, self._case.bus_of(row))
            if (regulation := regulations.get(row["id"])) and regulation["voltage_regulator_on"]:
                terminal = self._tables.regulated_terminal(row["id"], "voltageRegulation") or (row["id"], "")
                self._regulate_named_terminal(row | regulation | {"regulated_bus_id": bus_ids.get(terminal)})

    def add_static_var_compensators(self) -> None:
        automata = self._tables.extension("standbyAutomaton")
        for row in self._tables.rows("static_var_compensators"):
            holds_voltage = row["regulating"] and row["regulation_mode"] == "VOLTAGE"
            automaton = automata.get(row["id"]) if holds_voltage else None
            fixed_siemens = given_or(automaton["b0"], 0.0) if automaton else 0.0
            bus = self._case.bus_of(row)
            row = row | {
                "min_q_at_target_p": (row["b_min"] + fixed_siemens) * bus.base_kv**2,
                "max_q_at_target_p": (row["b_max"] + fixed_siemens) * bus.base_kv**2,
                # Its reactive set-point has a load's sign.
                "target_q": -row["target_q"] if row["regulating"] and not holds_voltage else 0.0,
            }
            gen = self._add(row, bus)
            if automaton and automaton["standby"]:
                self._stand_by(row, bus, automaton, fixed_siemens * bus.base_kv**2)
            elif holds_voltage:
                self._regulate_named_terminal(row)
            gen.susceptance_limits = gen.regulates

    def add_vsc_station(self, row: Row) -> None:
        self._add(row, self._case.bus_of(row))
        self._regulate_named_terminal(row)

    def share_voltage_control(self) -> None:
        """To be called once all the units are in."""
        tables = (
            "generators",
            "batteries",
            "vsc_converter_stations",
            "static_var_compensators",
            "boundary_lines",
        )
        in_file_order = (self._units.get(row["id"]) for table in tables for row in self._tables.rows(table))
        share_voltage_control(self._case, [unit for unit in in_file_order if unit])

    def _add(self, row: Row, bus: DraftBus) -> DraftGen:
        """A unit that gives its scheduled MW and Mvar."""
        mvar = given_or(row["target_q"], 0.0)
        own_mva = limit_or(row.get("rated_s"), math.inf)
        gen = DraftGen(
            bus=bus.number,
            on=is_connected(row),
            v_set=bus.vm,
            p_mw=given_or(row.get("target_p"), 0.0),
            q_mvar=mvar,
            p_min_mw=limit_or(row.get("min_p"), 0.0),
            p_max_mw=limit_or(row.get("max_p"), 0.0),
            q_min_mvar=mvar,
            q_max_mvar=mvar,
            base_mva=own_mva if own_mva < math.inf else self._case.base_mva,
            name=name_of(row),
            shares_imbalance=bool(self._power_controls.get(row["id"], {}).get("participate", True)),
            intermittent=row.get("energy_source") in ("WIND", "SOLAR"),
            regulates=False,
        )
        self._case.gens.append(gen)
        q_min, q_max = _limits_mvar(row)
        widest_mvar = max(self._curve_ranges_mvar.get(row["id"], [abs(q_max - q_min)]))
        q_percent = self._q_percents.get(row["id"], {}).get("q_percent", math.nan)
        self._units[row["id"]] = UnitControl(gen, widest_mvar, q_percent)
        return gen

    def _regulate_named_terminal(self, row: Row) -> None:
        bus = self._case.bus_of(row)
        is_local = row["regulated_element_id"] in (row["id"], "")
        self._regulate(row, bus, bus if is_local else self._case.bus_by_id.get(row["regulated_bus_id"]))

    def _regulate(self, row: Row, bus: DraftBus, regulated: DraftBus | None) -> None:
        case, unit = self._case, self._units[row["id"]]
        gen = unit.gen
        if not case.can_regulate(gen.name, regulated, row["target_v"], on=gen.on) or not regulated:
            return
        gen.regulates = True
        gen.v_set = row["target_v"] / regulated.base_kv
        gen.remote_bus = OWN_BUS if regulated is bus else regulated.number
        gen.q_mvar = -given_or(row["q"], -gen.q_mvar)
        # With next to no range, its limits stay at the scheduled Mvar, which is what PowSyBl has it give.
        if unit.widest_range_mvar >= LEAST_RANGE_MVAR:
            gen.q_min_mvar, gen.q_max_mvar = _limits_mvar(row)
        if bus.kind == PQ:
            bus.kind = PV
        if gen.on and regulated.number not in case.solved_buses:
            regulated.vm = gen.v_set

    def _stop(self, row: Row, gen: DraftGen) -> None:
        """It keeps its set-point and limits for when it is started."""
        if gen.q_mvar:
            remark = (
                "units scheduled at 0 MW, below their minimum, give their scheduled Mvar and hold no voltage"
            )
        else:
            remark = (
                "units scheduled at 0 MW, below their minimum, are stopped until they are given an output"
            )
            gen.on, gen.runs_with_output = False, True
            self._regulate_named_terminal(row)
        self._case.notes.add(remark, gen.name)

    def _stand_by(self, row: Row, bus: DraftBus, automaton: Row, fixed_mvar: float) -> None:
        """In standby an SVC is a fixed shunt until the voltage passes a threshold, and then holds a set-point."""
        stored_kv = self._case.bus_by_id.get(row["regulated_bus_id"], bus).vm * bus.base_kv
        if abs(row["q"] + fixed_mvar * bus.vm**2) > _NO_OUTPUT_MVAR:  # the stored solution has it at work
            set_points_kv = (automaton["low_voltage_setpoint"], automaton["high_voltage_setpoint"])
            target_kv = min(set_points_kv, key=lambda kv: abs(kv - stored_kv))
            self._regulate_named_terminal(row | {"target_v": target_kv})
        elif is_connected(row):
            bus.add_shunt(1j * fixed_mvar)
            self._case.notes.add("static var compensators in standby stay so at any voltage", name_of(row))

    def _boundary_limits_mvar(self, row: Row) -> tuple[float, float]:
        def numbers(elements: list[Element], attribute: str) -> list[float]:
            return [given_or(element.get(attribute), math.nan) for element in elements]

        if (fixed := self._tables.xml_of(row["id"], "minMaxReactiveLimits")) is not None:
            return given_or(fixed.get("minQ"), math.nan), given_or(fixed.get("maxQ"), math.nan)
        if (curve := self._tables.xml_of(row["id"], "reactiveCapabilityCurve")) is None:
            return -math.inf, math.inf
        points = sorted(curve.findall("{*}point"), key=lambda point: given_or(point.get("p"), 0.0))
        q_min, q_max = (
            float(np.interp(row["target_p"], numbers(points, "p"), numbers(points, limit)))
            for limit in ("minQ", "maxQ")
        )
        return q_min, q_max


def _limits_mvar(row: Row) -> tuple[float, float]:
    return limit_or(row["min_q_at_target_p"], -math.inf), limit_or(row["max_q_at_target_p"], math.inf)


def _is_scheduled_to_stop(row: Row) -> bool:
    """A file may leave a stopped unit connected and regulating. PowSyBl tells it by its schedule."""
    return abs(row["target_p"]) < _NO_OUTPUT_MW < row["min_p"] and not (row["condenser"] or row["fictitious"])
