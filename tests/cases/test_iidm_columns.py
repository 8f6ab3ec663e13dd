"""Every table, column and extension of pypowsybl is used, named in a warning, or known to change no solution."""

import inspect
import re

import pypowsybl as powsybl
import pytest
from case_files import UCTE
from gridtop.cases.readers.iidm.tables import COLUMNS, EXTENSION_COLUMNS
from iidm_networks import add_generator, add_svc, at, edited, small_grid, table, warned, xiidm_of

# Why a column that the reader does not take changes no solution. A pattern matches the whole of `table.column`.
LEFT_COLUMNS = {
    "a result of the last load flow": r"""
        .*\.[pqi][123]?  .*\.(min|max)_q_at_p  boundary_lines\.boundary_[pi]  areas\.(ac_|dc_)?interchange
        bus_breaker_view_buses\.(v_mag|v_angle|connected_component|synchronous_component)""",
    "a description": r"""
        .*\.fictitious  .*\.rated_s[123]?  (substations|voltage_levels|loading_limits)\.name
        substations\.(TSO|geo_tags)  loads\.type  areas\.area_type
        loading_limits\.element_type  boundary_lines\.ucte_xnode_code""",
    "topology, which pypowsybl works into the buses": r"""
        .*\.node[123]?  voltage_levels\.topology_kind  hvdc_lines\.connected[12]  .*_stations\.hvdc_line_id
        (bus_breaker_view_buses|terminals|grounds)\.voltage_level_id  (terminals|grounds)\.connected
        grounds\.bus_breaker_bus_id  bus_breaker_view_buses\.fictitious_[pq]0  slackTerminal\.element_id
        .*\.regulated_bus_breaker_bus_id""",
    "worked into rho, alpha and the values at the current tap": r"""
        [23]_windings_transformers\.([rxgb][123]?|rated_u[123]|(ratio|phase)_tap_position[123])""",
    "worked into the limits at the target": r"""
        .*\.(min_q|max_q|reactive_limits_kind)  reactive_capability_curve_points\.num""",
    "worked into the present position, or told by the steps": r"""
        .*_tap_changers\.(solved_tap_position|low_tap|high_tap|step_count)
        shunt_compensators\.(model_type|(max_|solved_)?section_count)  non_linear_shunt.*\.section""",
    "told by the regulated terminal in the XML": r"""
        .*_tap_changers\.regulated_side  phase_tap_changers\.regulating_bus_id""",
    "only the selected limits are listed": r"""
        .*\.selected_limits_group(_[123])?  loading_limits\.(group_name|selected)""",
    "for a load flow that has remote control turned off": r"generators\.equivalent_local_target_v",
    "part of what is refused or named in a warning as a whole": r"""
        (dc_nodes|voltage_angle_limits|areas_boundaries)\..*  standbyAutomaton\.(low|high)_voltage_threshold""",
}
LEFT_TABLES = {
    "another view of tables that are read": "branches injections tie_lines dangling_lines"
    " dangling_lines_generation operational_limits",
    "topology, which pypowsybl works into the buses": "switches busbar_sections",
    "a description": "elements_properties sub_networks",
    "read only to name CGMES equipment that was not converted": "identifiables aliases",
    "part of what is refused or named in a warning as a whole": "areas_voltage_levels dc_buses dc_grounds"
    " dc_lines dc_switches voltage_source_converters",
}
LEFT_EXTENSIONS = {
    "a drawing": "busbarSectionPosition linePosition position substationPosition",
    "a description": "cgmesMetadataModels entsoeArea entsoeCategory generatorConnectionLevel",
    "for state estimation": "branchObservability injectionObservability measurements discreteMeasurements",
    "for short circuits or dynamics": "generatorShortCircuit identifiableShortCircuit"
    " synchronizedGeneratorProperties synchronousGeneratorProperties",
    "a vector group, which PowSyBl's load flow leaves out too": "twoWindingsTransformerPhaseAngleClock"
    " threeWindingsTransformerPhaseAngleClock",
    "turns all the angles alike": "referencePriorities",
    "for balancing on loads, which is not PowSyBl's default": "detail",
    "named in a warning, from the XML": "secondaryVoltageControl",
}
STAR_POINT_PROPERTIES = {"3_windings_transformers.v", "3_windings_transformers.angle"}


def words(classes):
    return {word for listed in classes.values() for word in listed.split()}


def test_every_table_and_extension_is_classed():
    tables = {
        name.removeprefix("get_")
        for name, method in inspect.getmembers(powsybl.network.Network, inspect.isfunction)
        if name.startswith("get_") and "all_attributes" in inspect.signature(method).parameters
    }
    assert tables - {"elements"} == set(COLUMNS) | words(LEFT_TABLES)
    assert set(powsybl.network.get_extensions_names()) == set(EXTENSION_COLUMNS) | words(LEFT_EXTENSIONS)


def test_every_column_is_classed():
    model = powsybl.network.create_empty()
    frames = {name: getattr(model, f"get_{name}")(all_attributes=True) for name in COLUMNS}
    frames |= {name: model.get_extensions(name) for name in EXTENSION_COLUMNS}
    offered = {f"{name}.{column}" for name, frame in frames.items() for column in frame.reset_index()}
    taken = {
        f"{name}.{column}"
        for name, listed in (COLUMNS | EXTENSION_COLUMNS).items()
        for column in listed.split()
    }
    assert taken - offered == STAR_POINT_PROPERTIES
    left = re.compile("|".join(words(LEFT_COLUMNS)))
    assert sorted(column for column in offered - taken if not left.fullmatch(column)) == []


def with_participation(model):
    model.create_extensions("activePowerControl", id="GA", participate=True, droop=4)


def with_slope(model):
    add_svc(model)
    model.create_extensions("voltagePerReactivePowerControl", id="SVC", slope=0.02)


def with_secondary_control(model):
    zones = table({"id": "NORTH", "target_v": 400.0, "bus_ids": "D"}).rename_axis("name")
    units = table({"id": "GA", "participate": True, "zone_name": "NORTH"}).rename_axis("unit_id")
    model.create_extensions("secondaryVoltageControl", [zones, units])


def with_remote_reactive_control(model):
    add_generator(model, "GB", "B", voltage_regulator_on=False)
    schema = "http://www.powsybl.org/schema/iidm/ext/remote_reactive_power_control/1_0"
    control = f'<r:generatorRemoteReactivePowerControl xmlns:r="{schema}" enabled="true" targetQ="5" id="BD" side="ONE"/>'
    return edited(
        model, "</iidm:network>", f'<iidm:extension id="GB">{control}</iidm:extension></iidm:network>'
    )


def with_overload_management(model):
    system = (
        '<iidm:overloadManagementSystem id="RELIEF" enabled="true" monitoredElementId="AB" side="ONE">'
        '<iidm:branchTripping key="K" currentLimit="100" openAction="true" branchId="AB" side="ONE"/>'
        "</iidm:overloadManagementSystem>"
    )
    return edited(model, "</iidm:substation>", f"{system}</iidm:substation>")


def with_interchange_target(model):
    model.create_areas(id="WEST", area_type="ControlArea", interchange_target=50)
    model.create_areas_boundaries(id="WEST", boundary_type="TERMINAL", element="AB", side="ONE", ac=True)


def with_angle_limit(model):
    limit = (
        '<iidm:voltageAngleLimit id="SPREAD" highLimit="10">'
        '<iidm:from id="AB" side="ONE"/><iidm:to id="BD" side="TWO"/></iidm:voltageAngleLimit>'
    )
    return edited(model, '<iidm:extension id="VA">', f'{limit}<iidm:extension id="VA">')


def with_ground(model):
    model.create_grounds(id="EARTH", **at("C"))


@pytest.mark.parametrize(
    ("change", "remark", "named"),
    [
        (with_participation, "active power control", "GA"),
        (with_slope, "no slope", "SVC"),
        (with_secondary_control, "secondary voltage control", "NORTH"),
        (with_remote_reactive_control, "remote reactive flow", "GB"),
        (with_overload_management, "overload management", "RELIEF"),
        (with_interchange_target, "interchange targets", "WEST"),
        (with_angle_limit, "voltage angles", "SPREAD"),
        (with_ground, "grounds", "EARTH"),
    ],
)
def test_what_is_not_used_is_named(read, change, remark, named):
    model = small_grid()
    network = read("a.xiidm", xiidm_of(change(model) or model))
    assert len(network.warnings) == 1 and warned(network, remark) == named


def test_a_slack_bus_with_no_unit_is_named(read):
    model = small_grid()
    model.remove_extensions("slackTerminal", "VA")
    model.create_extensions("slackTerminal", voltage_level_id="VD", element_id="LD")
    network = read("a.xiidm", xiidm_of(model))
    assert warned(network, "slack bus") == "D"


def test_the_tap_tables_of_ucte_are_named(read):
    text = f"{UCTE}##TT\nFSOUTH11 FSOUTH21 1   -2 0.3000 31.000 -2.50 0.000\n"
    assert warned(read("a.uct", text), "##TT") == "FSOUTH11 FSOUTH21 1"
