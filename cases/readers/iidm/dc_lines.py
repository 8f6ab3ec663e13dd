"""HVDC lines, at a set power or in AC emulation."""

import math
from dataclasses import dataclass

from ..draft import DraftDcLine
from .buses import IidmDraft
from .tables import IidmTables, Row, given_or, is_connected, limit_or
from .units import IidmUnits


@dataclass(slots=True)
class _HvdcLine(DraftDcLine):
    """Its losses go with the flow even where it is scheduled at 0 MW."""

    lost_per_mw: float = 0.0

    @property
    def loss_share(self) -> float:
        return self.lost_per_mw


def add_dc_lines(tables: IidmTables, case: IidmDraft, units: IidmUnits) -> None:
    stations = {
        row["id"]: row for kind in ("lcc", "vsc") for row in tables.rows(f"{kind}_converter_stations")
    }
    synchronous_areas = {
        row["id"]: (row["connected_component"], row["synchronous_component"]) for row in tables.rows("buses")
    }
    emulations = tables.extension("hvdcAngleDroopActivePowerControl")
    ranges = tables.extension("hvdcOperatorActivePowerRange")
    for line in tables.rows("hvdc_lines"):
        one, two = (stations[line[f"converter_station{side}_id"]] for side in "12")
        link = _HvdcLine(
            case.bus_of(one).number, case.bus_of(two).number, on=is_connected(one) and is_connected(two)
        )
        emulation = emulations.get(line["id"])
        # Between two synchronous areas there is no angle to follow.
        same_area = synchronous_areas.get(one["bus_id"]) == synchronous_areas.get(two["bus_id"])
        if emulation and emulation["enabled"] and same_area and not _is_lcc(one):
            _emulate_ac(case, link, line | emulation | ranges.get(line["id"], {}), one, two)
        else:
            forward = line["converters_mode"] == "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
            sent_mw = line["target_p"] if forward else -line["target_p"]
            link.p_mw = sent_mw * _set_losses(link, line, one, two, sent_mw)
        link.from_mvar = _station_mvar(case, units, link, one, link.p_mw)
        link.to_mvar = _station_mvar(case, units, link, two, link.p_mw - link.loss_share * abs(link.p_mw))
        case.links.append(link)


def _emulate_ac(case: IidmDraft, link: _HvdcLine, line: Row, one: Row, two: Row) -> None:
    """P0, the droop and the limits all hold at the rectifier, whichever end that is."""
    forward_mw = limit_or(line.get("opr_from_cs1_to_cs2", line["max_p"]), math.inf)
    backward_mw = limit_or(line.get("opr_from_cs2_to_cs1", line["max_p"]), math.inf)
    lead_degrees = case.bus_of(one).va_degrees - case.bus_of(two).va_degrees
    sent_mw = min(max(line["p0"] + line["droop"] * lead_degrees, -backward_mw), forward_mw)
    at_from_bus = _set_losses(link, line, one, two, sent_mw)
    link.p_mw = line["p0"] * at_from_bus if line["droop"] else sent_mw * at_from_bus
    link.droop_mw_per_degree = line["droop"] * at_from_bus
    link.p_min_mw = -backward_mw * _efficiency(line, two, one, abs(sent_mw))
    link.p_max_mw = forward_mw


def _set_losses(link: _HvdcLine, line: Row, one: Row, two: Row, sent_mw: float) -> float:
    """Gives the link its losses at this flow, which is negative from side two.

    Returns the MW at the from bus for each MW that the rectifier takes.
    """
    rectifier, inverter = (one, two) if sent_mw >= 0 else (two, one)
    efficiency = _efficiency(line, rectifier, inverter, abs(sent_mw))
    at_from_bus = 1.0 if sent_mw >= 0 else efficiency
    link.lost_per_mw = (1 - efficiency) / abs(at_from_bus)
    return at_from_bus


def _efficiency(line: Row, rectifier: Row, inverter: Row, sent_mw: float) -> float:
    rectified = 1 - rectifier["loss_factor"] / 100
    carried = 1 - line["r"] * sent_mw * rectified / line["nominal_v"] ** 2
    return rectified * carried * (1 - inverter["loss_factor"] / 100)


def _station_mvar(case: IidmDraft, units: IidmUnits, link: _HvdcLine, station: Row, mw: float) -> float:
    """What the station injects while the line is on. One that holds a voltage does so as a unit."""
    if _is_lcc(station):
        return -abs(mw) * math.tan(math.acos(min(abs(station["power_factor"]), 1.0)))
    if station["voltage_regulator_on"]:
        units.add_vsc_station(station)
        return 0.0
    mvar = given_or(station["target_q"], 0.0)
    if is_connected(station) and not link.on:  # with the other end out, it still works as a STATCOM
        case.bus_of(station).add_load(-1j * mvar)
        return 0.0
    return mvar


def _is_lcc(station: Row) -> bool:
    return "power_factor" in station
