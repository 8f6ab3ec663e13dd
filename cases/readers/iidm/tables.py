"""What is read from a pypowsybl network: its tables, and its XML for the few things that they leave out."""

import math
from collections import defaultdict
from typing import Any
from xml.etree import ElementTree

Row = dict[str, Any]
Terminal = tuple[str, str]  # an element's identifier and its side: "1", "2", "3", or "" where it has only one
SIDES = {"ONE": "1", "TWO": "2", "THREE": "3"}


def _per_side(columns: str, sides: str) -> str:
    return " ".join(columns.replace("#", side) for side in sides)


_TERMINAL = "voltage_level#_id bus#_id bus_breaker_bus#_id connected#"
_INJECTION = f"id name {_TERMINAL.replace('#', '')}"
_WINDING = "rho# alpha# r#_at_current_tap x#_at_current_tap g#_at_current_tap b#_at_current_tap"
_REACTIVE = "q target_q min_q_at_target_p max_q_at_target_p"
_REGULATION = "target_v regulated_element_id regulated_bus_id"
_TAP_CHANGER = "id side tap oltc regulating target_deadband"

# The columns that the reader uses or warns of. tests/cases/test_iidm_columns.py says why each other is left.
COLUMNS = {
    "substations": "id country",
    "voltage_levels": "id substation_id nominal_v low_voltage_limit high_voltage_limit",
    "buses": "id name voltage_level_id v_mag v_angle connected_component synchronous_component"
    " fictitious_p0 fictitious_q0",
    "bus_breaker_view_buses": "id name bus_id",
    "terminals": "element_id element_side bus_id",
    "lines": f"id name r x g1 b1 g2 b2 {_per_side(_TERMINAL, '12')}",
    "2_windings_transformers": f"id name {_WINDING.replace('#', '')} {_per_side(_TERMINAL, '12')}",
    # `v` and `angle` are the star point's, and only there once the network has been solved.
    "3_windings_transformers": f"id name rated_u0 v angle {_per_side(f'{_WINDING} {_TERMINAL}', '123')}",
    "boundary_lines": f"{_INJECTION} r x g b p0 q0 boundary_q paired pairing_key tie_line_id boundary_v_mag"
    " boundary_v_angle",
    "boundary_lines_generation": "id min_p max_p target_p target_q target_v voltage_regulator_on",
    "loading_limits": "element_id side type acceptable_duration value",
    "voltage_angle_limits": "id",
    "ratio_tap_changers": f"{_TAP_CHANGER} target_v regulating_bus_id",
    "ratio_tap_changer_steps": "id side position rho r x g b",
    "phase_tap_changers": f"{_TAP_CHANGER} regulation_mode regulation_value",
    "phase_tap_changer_steps": "id side position rho alpha r x g b",
    "loads": f"{_INJECTION} p0 q0 p q",
    "shunt_compensators": f"{_INJECTION} g b voltage_regulation_on target_v target_deadband regulating_bus_id",
    "linear_shunt_compensator_sections": "id g_per_section b_per_section max_section_count",
    "non_linear_shunt_compensator_sections": "id g b",
    "generators": f"{_INJECTION} {_REACTIVE} {_REGULATION} voltage_regulator_on p target_p min_p max_p rated_s"
    " condenser fictitious energy_source",
    "batteries": f"{_INJECTION} {_REACTIVE} target_p min_p max_p",
    "reactive_capability_curve_points": "id min_q max_q",
    "static_var_compensators": f"{_INJECTION} {_REGULATION} q target_q b_min b_max regulating regulation_mode",
    "vsc_converter_stations": f"{_INJECTION} {_REACTIVE} {_REGULATION} voltage_regulator_on loss_factor",
    "lcc_converter_stations": f"{_INJECTION} loss_factor power_factor",
    "hvdc_lines": "id name converters_mode target_p max_p nominal_v r converter_station1_id"
    " converter_station2_id",
    "dc_nodes": "id",
    "grounds": "id name bus_id",
    "areas": "id name interchange_target",
    "areas_boundaries": "id",
}
EXTENSION_COLUMNS = {  # the first of each is the element that it extends
    "activePowerControl": "id participate droop participation_factor min_target_p max_target_p",
    "coordinatedReactiveControl": "generator_id q_percent",
    "hvdcAngleDroopActivePowerControl": "id enabled p0 droop",
    "hvdcOperatorActivePowerRange": "id opr_from_cs1_to_cs2 opr_from_cs2_to_cs1",
    "slackTerminal": "voltage_level_id bus_id",
    "standbyAutomaton": "id standby b0 low_voltage_setpoint high_voltage_setpoint",
    "voltagePerReactivePowerControl": "id slope",
    "voltageRegulation": "id voltage_regulator_on target_v regulated_element_id",
}
_XML_TAGS = {
    "load",
    "twoWindingsTransformer",
    "threeWindingsTransformer",
    "boundaryLine",
    "danglingLine",  # a boundary line's name up to XIIDM 1.15
    "overloadManagementSystem",
    "extension",
}


class IidmTables:
    def __init__(self, model: Any, xiidm: str) -> None:
        """`xiidm` is the same network as XML."""
        self._model = model
        self._rows: dict[str, list[Row]] = {}
        self.source_format: str = model.source_format
        self._xml: dict[str, list[ElementTree.Element]] = defaultdict(list)
        for element in ElementTree.fromstring(xiidm).iter():
            if xml_tag(element) in _XML_TAGS:
                self._xml[element.get("id", "")].append(element)

    def rows(self, table: str) -> list[Row]:
        """In the order of the file."""
        if table not in self._rows:
            frame = getattr(self._model, f"get_{table}")(all_attributes=True)
            self._rows[table] = _rows(frame, COLUMNS[table])
        return self._rows[table]

    def sorted_rows(self, table: str) -> list[Row]:
        """By identifier, so that parallel elements are counted in the same order in every snapshot."""
        return sorted(self.rows(table), key=lambda row: row["id"])

    def extension(self, name: str) -> dict[str, Row]:
        """By the identifier of the element that it extends."""
        columns = EXTENSION_COLUMNS[name]
        return {row[columns.split()[0]]: row for row in _rows(self._model.get_extensions(name), columns)}

    def xml_of(self, identifier: str, *tags: str) -> ElementTree.Element | None:
        """What is nested under these tags in an element or in its extensions."""
        path = "/".join(f"{{*}}{tag}" for tag in tags)
        found = (element.find(path) for element in self._xml.get(identifier, ()))
        return next((child for child in found if child is not None), None)

    def xml_with_tag(self, tag: str) -> list[tuple[str, ElementTree.Element]]:
        """Each element or extension of this kind, after the identifier that it has or extends."""
        return [
            (identifier, each)
            for identifier, elements in self._xml.items()
            for element in elements
            for each in (element, *element)
            if xml_tag(each) == tag
        ]

    def regulated_terminal(self, identifier: str, tag: str) -> Terminal | None:
        """Where an element's tap changer or voltage regulation measures."""
        reference = self.xml_of(identifier, tag, "terminalRef")
        if reference is None:
            return None
        return reference.get("id", ""), SIDES.get(reference.get("side", ""), "")


def _rows(frame: Any, columns: str) -> list[Row]:
    frame = frame.reset_index()
    names = [name for name in columns.split() if name in frame]
    values = zip(*(frame[name].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in values]


def xml_tag(element: ElementTree.Element) -> str:
    """Without its namespace, which changes with each version of XIIDM."""
    return element.tag.rpartition("}")[2]


def xml_flag(element: ElementTree.Element, attribute: str) -> bool:
    return element.get(attribute, "").casefold() == "true"


def given_or(value: Any, default: float) -> float:
    """IIDM has NaN for a value that is not given."""
    value = math.nan if value in ("", None) else float(value)
    return default if math.isnan(value) else value


def limit_or(value: Any, default: float) -> float:
    """IIDM has the largest double for no limit."""
    limit = given_or(value, default)
    return limit if abs(limit) < 1e15 else math.copysign(math.inf, limit)


def is_connected(element: Row, side: str = "") -> bool:
    return bool(element[f"connected{side}"] and element[f"bus{side}_id"])


def name_of(element: Row) -> str:
    return element["name"] or element["id"]
