"""A pypowsybl network as ours, built from its tables."""

import math
from typing import Any

from ....errors import InputError
from ....grid.model.network import ISOLATED, PQ, PV, REFERENCE, Network
from ..draft import DraftBus, DraftDcLine, DraftGen
from ..validate import checked_network
from .branches import add_branches
from .nodes import Nodes, Row, is_connected, known, name_of, rows_of


def network_from_iidm(model: Any) -> Network:
    if len(model.get_dc_nodes()):
        raise InputError("detailed DC networks are not read: export the DC links as HVDC lines")
    model.apply_solved_tap_position_and_section_count_values()  # the state, where it differs from the schedule
    case = Nodes(model)
    ends = add_branches(model, case)
    for row in rows_of(model, "loads"):
        if is_connected(row):
            case.at(row).add_load(complex(row["p0"], row["q0"]))
    for row in rows_of(model, "shunt_compensators"):
        if is_connected(row):
            bus = case.at(row)
            bus.add_shunt(complex(row["g"], row["b"]) * bus.base_kv**2)
            if row["voltage_regulation_on"]:
                case.notes.add("switched shunts are held where they stand", name_of(row))
    names = {
        row["id"]: name_of(row) for count in "23" for row in rows_of(model, f"{count}_windings_transformers")
    }
    for kind in ("ratio", "phase"):
        held = (names[row["id"]] for row in rows_of(model, f"{kind}_tap_changers") if row["regulating"])
        case.notes.add_all("automatic taps and phase shifts are held where they stand", held)
    _add_boundary_injections(model, case, ends)
    _add_units(model, case)
    _add_dc_lines(model, case)
    case.note_fixed_units()
    _mark_references(model, case)
    return checked_network(case.tables(), case.notes)


def _add_boundary_injections(model: Any, case: Nodes, ends: dict[str, DraftBus]) -> None:
    """A boundary line with no partner ends in the neighbour's net demand."""
    generation = {row["id"]: row for row in rows_of(model, "boundary_lines_generation")}
    for row in rows_of(model, "boundary_lines"):
        if is_connected(row) and not row["paired"]:
            ends[row["id"]].add_load(complex(row["p0"], row["q0"]))
            case.notes.add("exchanges at the boundary are loads, at buses", ends[row["id"]].number)
            if unit := generation.get(row["id"]):
                _add_unit(case, row | unit, ends[row["id"]], unit["voltage_regulator_on"])


def _add_units(model: Any, case: Nodes) -> None:
    for table in ("generators", "batteries"):
        for row in sorted(rows_of(model, table), key=lambda row: row["id"]):
            _add_unit(case, row, case.at(row), row.get("voltage_regulator_on", False))
    for row in rows_of(model, "static_var_compensators"):
        bus = case.at(row)
        kv_squared = (bus.vm * bus.base_kv) ** 2
        row["min_q_at_target_p"], row["max_q_at_target_p"] = (
            row["b_min"] * kv_squared,
            row["b_max"] * kv_squared,
        )
        # Its reactive set-point has a load's sign.
        row["target_q"] = -known(row["target_q"], 0.0) * row["regulating"]
        _add_unit(case, row, bus, row["regulating"] and row["regulation_mode"] == "VOLTAGE")
        case.notes.add("static var compensators are units with no active power", name_of(row))


def _add_unit(case: Nodes, row: Row, bus: DraftBus, regulating: bool) -> None:
    mvar = known(row["target_q"], 0.0)
    own_mva = _limit(row.get("rated_s"), math.inf)
    gen = DraftGen(
        bus=bus.number,
        on=is_connected(row),
        v_set=bus.vm,
        p_mw=known(row.get("target_p"), 0.0),
        q_mvar=mvar,
        p_min_mw=_limit(row.get("min_p"), 0.0),
        p_max_mw=_limit(row.get("max_p"), 0.0),
        q_min_mvar=_limit(row.get("min_q_at_target_p"), -math.inf) if regulating else mvar,
        q_max_mvar=_limit(row.get("max_q_at_target_p"), math.inf) if regulating else mvar,
        base_mva=own_mva if own_mva < math.inf else case.base_mva,
        name=name_of(row),
        regulates=bool(regulating),
    )
    case.gens.append(gen)
    if regulating:
        bus.kind = PV if bus.kind == PQ else bus.kind
        gen.q_mvar = -known(row["q"], -mvar)
        target = case.by_id.get(row.get("regulated_bus_id", ""), bus)
        if target is bus or bus.number not in case.solved:
            gen.v_set = row["target_v"] / target.base_kv
        if target is not bus and gen.on:
            at = "its stored voltage" if bus.number in case.solved else "the remote set-point"
            case.notes.add(f"units that regulate a remote bus hold their own at {at}", gen.name)


def _limit(value: Any, default: float) -> float:
    """IIDM has the largest double for no limit."""
    limit = known(value, default)
    return limit if abs(limit) < 1e15 else math.copysign(math.inf, limit)


def _add_dc_lines(model: Any, case: Nodes) -> None:
    stations = {
        row["id"]: row for kind in ("lcc", "vsc") for row in rows_of(model, f"{kind}_converter_stations")
    }
    for line in rows_of(model, "hvdc_lines"):
        ends = [stations[line[f"converter_station{side}_id"]] for side in "12"]
        forward = line["converters_mode"] == "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
        rectifier, inverter = ends if forward else ends[::-1]
        sent_mw = line["target_p"]
        dc_mw = sent_mw * (1 - rectifier["loss_factor"] / 100)
        arriving_mw = (dc_mw - line["r"] * (dc_mw / line["nominal_v"]) ** 2) * (
            1 - inverter["loss_factor"] / 100
        )
        flows_mw = (sent_mw, arriving_mw) if forward else (-arriving_mw, -sent_mw)
        link = DraftDcLine(
            case.at(ends[0]).number,
            case.at(ends[1]).number,
            on=all(map(is_connected, ends)),
            p_mw=flows_mw[0],
            loss_mw=sent_mw - arriving_mw,
        )
        link.from_mvar, link.to_mvar = (
            _station_mvar(case, *each) for each in zip(ends, flows_mw, strict=True)
        )
        case.links.append(link)
        if link.on:
            case.notes.add("DC lines are fixed injections", name_of(line))


def _station_mvar(case: Nodes, station: Row, mw: float) -> float:
    """What the station injects. One that holds a voltage does so as a unit with no active power."""
    if "power_factor" in station:
        return -abs(mw) * math.tan(math.acos(min(abs(station["power_factor"]), 1.0)))
    if not station["voltage_regulator_on"]:
        return known(station["target_q"], 0.0)
    _add_unit(case, station, case.at(station), regulating=True)
    return 0.0


def _mark_references(model: Any, case: Nodes) -> None:
    """Where the file names none, the power flow takes the bus of the largest running unit."""
    running = {gen.bus for gen in case.gens if gen.on}
    for identifier in model.get_extensions("slackTerminal")["bus_id"]:
        bus = case.by_id.get(identifier)
        if bus and bus.kind != ISOLATED and bus.number in running:
            bus.kind = REFERENCE
