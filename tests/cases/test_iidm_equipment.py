"""Units, loads, DC lines and open ends of CGMES, UCTE-DEF and XIIDM cases, against PowSyBl's load flow."""

import numpy as np
import pypowsybl as powsybl
import pytest
from case_files import UCTE
from gridtop.errors import InputError
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from iidm_networks import (
    add_generator,
    add_hvdc,
    add_svc,
    add_three_windings,
    add_transformer,
    assert_solves_as_in_powsybl,
    at,
    cgmes_profiles,
    edited,
    run_powsybl,
    small_grid,
    table,
    warned,
    xiidm_of,
    zipped,
)


@pytest.fixture
def model():
    return small_grid()


@pytest.mark.parametrize(
    ("q_percents", "limits_c"),
    [
        ({"GB": 70, "GC": 30}, (-150, 150)),
        ({}, (-150, 150)),
        ({"GB": 70}, (-150, 150)),
        ({"GB": 70, "GC": 0}, (-150, 150)),
        ({}, (-9999, 9999)),
        ({"GB": 10, "GC": 90}, (-60, 60)),
    ],
    ids=["qPercent", "range", "one qPercent", "qPercent of 0", "placeholder range", "one at its limit"],
)
def test_units_share_the_control_of_a_remote_bus(read, model, q_percents, limits_c):
    add_generator(model, "GB", "B", regulated="LD", target_v=398)
    add_generator(model, "GC", "C", regulated="LD", target_v=398, limits=limits_c)
    for name, percent in q_percents.items():
        model.create_extensions("coordinatedReactiveControl", generator_id=name, q_percent=percent)
    assert not assert_solves_as_in_powsybl(read, model).warnings


@pytest.mark.parametrize("regulating", [True, False])
def test_the_share_of_a_bus_counts_its_running_units(read, model, regulating):
    for name, bus in (("GB", "B"), ("GB2", "B"), ("GB3", "B"), ("GC", "C")):
        add_generator(model, name, bus, regulated="LD", target_v=398)
    model.update_generators(id="GB2", voltage_regulator_on=regulating)
    model.update_generators(id="GB3", connected=False)
    assert_solves_as_in_powsybl(read, model)


def test_a_remote_set_point_is_in_the_kv_of_the_remote_bus(read, model):
    add_generator(model, "GB", "B", regulated="LE", target_v=224, limits=(-900, 900))
    assert_solves_as_in_powsybl(read, model)


@pytest.mark.parametrize(
    ("bus", "columns"),
    [("B", {"regulated": "LD", "target_v": 402}), ("B", {}), ("C", {"regulated": "LD", "target_v": 402})],
    ids=["set-points at one bus", "regulated buses", "set-points at two buses"],
)
def test_of_units_in_conflict_the_first_in_the_file_decides(read, model, bus, columns):
    add_generator(model, "Z", "B", regulated="LD", target_v=396)
    add_generator(model, "LATER", bus, **columns)
    assert warned(assert_solves_as_in_powsybl(read, model), "conflicts") == "LATER"


@pytest.mark.parametrize("target_kv", [225, 900])
def test_an_implausible_set_point_is_not_held(read, model, target_kv):
    add_generator(model, "GB", "B", target_v=target_kv, target_q=20)
    assert warned(assert_solves_as_in_powsybl(read, model), "set-point is outside") == "GB"


def test_a_disconnected_terminal_is_not_regulated(read, model):
    model.create_loads(id="LC", **at("C"), p0=10, q0=0)
    add_generator(model, "GB", "B", regulated="LC", target_q=20)
    model.update_loads(id="LC", connected=False)
    assert warned(assert_solves_as_in_powsybl(read, model), "is disconnected") == "GB"


@pytest.mark.parametrize(
    ("columns", "running", "holding"),
    [
        ({}, False, False),
        ({"target_q": 30}, True, False),
        ({"condenser": True}, True, True),
        ({"min_p": 0}, True, True),
    ],
    ids=["stopped", "scheduled Mvar", "condenser", "no minimum"],
)
def test_a_unit_at_0_mw_holds_a_voltage_only_if_it_can_run_there(read, model, columns, running, holding):
    add_generator(model, "GD", "D", **{"target_p": 0, "min_p": 100, "target_v": 398} | columns)
    network = assert_solves_as_in_powsybl(read, model)
    assert network.gens.on[network.names.gen.row("GD")] == running
    assert any("below their minimum" in warning for warning in network.warnings) != holding


def test_the_slack_unit_of_a_case_never_solved_is_not_taken_for_stopped(read, model):
    expected = solve(read("a.xiidm", xiidm_of(model)), PowerFlowSettings()).voltage
    model.update_generators(id="GA", target_p=0, min_p=10)
    assert solve(read("a.xiidm", xiidm_of(model)), PowerFlowSettings()).voltage == pytest.approx(expected)


def test_a_slack_unit_that_does_not_regulate_holds_no_voltage(read, model):
    add_generator(model, "GB", "B")
    model.update_generators(id="GA", voltage_regulator_on=False, target_q=30)
    assert_solves_as_in_powsybl(read, model)


@pytest.mark.parametrize("q_limits", [True, False])
@pytest.mark.parametrize("limits", [(0, 0), (-0.3, 0.3)])
def test_a_regulator_with_no_range_gives_its_schedule_unless_limits_are_off(read, model, limits, q_limits):
    add_generator(model, "GD", "D", limits=limits, target_q=40, target_v=398)
    assert warned(assert_solves_as_in_powsybl(read, model, q_limits=q_limits), "Qmin = Qmax")


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"b_max": 3e-4},
        {"regulation_mode": "REACTIVE_POWER", "target_q": -50},
        {"regulating": False, "target_q": -50},
    ],
    ids=["voltage", "at its susceptance limit", "Mvar", "off"],
)
def test_static_var_compensators(read, model, columns):
    add_svc(model, **columns)
    # PowSyBl takes a limit that has moved with the voltage again only once it is 0.01 Mvar out.
    assert_solves_as_in_powsybl(read, model, tolerance=1e-5)


def add_standby_automaton(model, standby, low_kv):
    model.create_extensions(
        "standbyAutomaton",
        id="SVC",
        standby=standby,
        b0=2e-4,
        low_voltage_threshold=low_kv,
        low_voltage_setpoint=398,
        high_voltage_threshold=420,
        high_voltage_setpoint=410,
    )


def test_the_fixed_part_of_an_svc_adds_to_its_range(read, model):
    add_svc(model, b_max=3e-4)
    add_standby_automaton(model, False, 350)
    assert_solves_as_in_powsybl(read, model, tolerance=1e-5)


def test_an_svc_in_standby_is_a_shunt(read, model):
    add_svc(model)
    add_standby_automaton(model, True, 350)
    assert warned(assert_solves_as_in_powsybl(read, model), "in standby") == "SVC"


def test_an_svc_that_left_standby_in_the_stored_solution_holds_that_voltage(read, model):
    add_svc(model)
    add_standby_automaton(model, True, 396)
    network = read("a.xiidm", xiidm_of(run_powsybl(model)))
    voltage = solve(network, PowerFlowSettings()).voltage[network.names.bus.row("D")]
    assert abs(voltage) * 400 == pytest.approx(model.get_buses().v_mag["VD_0"]) == 398


@pytest.mark.parametrize("regulated", ["BATTERY", "LD"])
def test_a_battery_holds_a_voltage(read, model, regulated):
    model.create_batteries(id="BATTERY", **at("C"), min_p=-50, max_p=50, target_p=20, target_q=5)
    model.create_extensions(
        "voltageRegulation",
        id="BATTERY",
        voltage_regulator_on=True,
        target_v=397,
        regulated_element_id=regulated,
    )
    assert_solves_as_in_powsybl(read, model)


@pytest.mark.parametrize(
    "limits",
    [
        '<iidm:minMaxReactiveLimits minQ="-500" maxQ="500"/>',
        '<iidm:minMaxReactiveLimits minQ="-20" maxQ="20"/>',
        '<iidm:reactiveCapabilityCurve><iidm:point p="0" minQ="-40" maxQ="40"/>'
        '<iidm:point p="100" minQ="-10" maxQ="10"/></iidm:reactiveCapabilityCurve>',
    ],
    ids=["free", "at its limit", "on a curve"],
)
def test_generation_at_the_boundary_holds_a_voltage_within_its_limits(read, model, limits):
    line = {"id": "X", **at("D"), "p0": 10.0, "q0": 5.0, "r": 1.0, "x": 10.0, "g": 0.0, "b": 1e-5}
    unit = {"id": "X", "min_p": 0.0, "max_p": 100.0, "target_p": 30.0, "target_q": 0.0, "target_v": 404.0}
    model.create_boundary_lines(table(line), table(unit | {"voltage_regulator_on": True}))
    unlimited = '<iidm:minMaxReactiveLimits minQ="-1.7976931348623157E308" maxQ="1.7976931348623157E308"/>'
    assert_solves_as_in_powsybl(read, edited(model, unlimited, limits))


def test_a_fixed_exchange_at_the_boundary_is_not_the_reference(read):
    with_x_node = UCTE.replace("FNORTH11              0 3", "FNORTH11              0 2").replace(
        "##L\n",
        "##ZXX\nXFR_ES11              0 0        50.0000 0.00000 0.00000 0.00000\n"
        "##L\nFSOUTH11 XFR_ES11 1 0 1.0000 12.000 100.0000   2000\n",
    )
    network = read("a.uct", with_x_node)
    assert len(network.gens) == 3
    assert network.gens.regulates[network.reference_claims().argmax()]


@pytest.mark.parametrize("mode", [1, 2])
def test_a_dc_line_carries_its_set_point_and_a_station_holds_a_remote_voltage(read, model, mode):
    add_hvdc(model, ends="BC", mode=mode, C={"voltage_regulator_on": True, "target_v": 396.0})
    model.update_vsc_converter_stations(id="VSC2", regulated_element_id="LD")
    assert_solves_as_in_powsybl(read, model)


@pytest.mark.parametrize(
    "station", [{}, {"voltage_regulator_on": True, "target_v": 398.0}], ids=["Mvar", "kV"]
)
def test_a_vsc_station_works_on_with_the_other_end_out(read, model, station):
    add_hvdc(model, D=station)
    model.update_vsc_converter_stations(id="VSC1", connected=False)
    assert_solves_as_in_powsybl(read, model)


def test_a_dc_line_to_a_bus_with_nothing_else_carries_nothing(read, model):
    add_hvdc(model, ends="DF", D={"target_q": 0.0}, F={"target_q": 0.0})
    assert_solves_as_in_powsybl(read, model)


@pytest.mark.parametrize("ends", ["AD", "DA"], ids=["forward", "backward"])
@pytest.mark.parametrize("limit", [None, "maxP", "operator's range"])
@pytest.mark.parametrize("lossy", [False, True], ids=["lossless", "lossy"])
def test_a_dc_line_emulates_an_ac_one_within_its_limits(read, model, ends, limit, lossy):
    add_hvdc(model, ends=ends, max_p=90 if limit == "maxP" else 500, loss_factor=1.5 * lossy, r=3.0 * lossy)
    p0 = 20 if ends == "AD" else -20
    model.create_extensions("hvdcAngleDroopActivePowerControl", id="DC", droop=100, p0=p0, enabled=True)
    if limit == "operator's range":
        model.create_extensions(
            "hvdcOperatorActivePowerRange", id="DC", opr_from_cs1_to_cs2=70, opr_from_cs2_to_cs1=100
        )
    # Until a solution gives the flow, the resistive loss is reckoned at P0.
    assert_solves_as_in_powsybl(read, model, tolerance=2e-4 if lossy else 1e-6)


@pytest.mark.parametrize(("enabled", "ends"), [(False, "AD"), (True, "FD")], ids=["off", "two areas"])
def test_a_dc_line_with_no_angle_to_follow_keeps_its_set_point(read, model, enabled, ends):
    add_generator(model, "GF", "F", target_v=63, target_p=80)
    add_hvdc(model, ends=ends)
    model.create_extensions("hvdcAngleDroopActivePowerControl", id="DC", droop=100, p0=20, enabled=enabled)
    links = read("a.xiidm", xiidm_of(model)).dclines
    run_powsybl(model)
    assert links.droop_mw_per_degree == [0]
    arriving_mw = links.p_mw * (1 - links.loss_share)
    assert arriving_mw == pytest.approx([-model.get_vsc_converter_stations().p["VSC2"]])


@pytest.mark.parametrize("side", "12")
def test_a_line_open_at_one_end_is_charged_from_the_other(read, model, side):
    model.update_lines(id="BD", **{f"connected{side}": False})
    assert_solves_as_in_powsybl(read, model)


@pytest.mark.parametrize("side", "12")
def test_a_transformer_open_at_one_end_draws_its_magnetising_current(read, model, side):
    add_transformer(model, "T2", b=-1e-4)
    model.update_2_windings_transformers(id="T2", **{f"connected{side}": False})
    assert_solves_as_in_powsybl(read, model)


def test_an_open_winding_of_three_is_charged_from_the_star_point(read, model):
    add_three_windings(model)
    model.update_3_windings_transformers(id="T3", connected2=False)
    assert_solves_as_in_powsybl(read, model)


def test_a_tie_line_open_at_one_end_is_charged_over_both_halves(read, model):
    for bus in "BC":
        model.create_boundary_lines(
            id=f"X{bus}", **at(bus), p0=9, q0=9, r=1, x=10, g=0, b=3e-4, pairing_key="X"
        )
    model.create_tie_lines(id="TIE", boundary_line1_id="XB", boundary_line2_id="XC")
    model.update_boundary_lines(id="XC", connected=False)
    network = read("a.xiidm", xiidm_of(model))
    vm = abs(solve(network, PowerFlowSettings()).voltage)
    theirs = run_powsybl(model).get_buses().v_mag
    assert [vm[network.names.bus.row(bus)] * 400 for bus in "BC"] == pytest.approx(
        [theirs["VB_0"], theirs["VC_0"]], abs=1e-4
    )


def with_load_model(model, xml):
    return edited(model, 'q0="180.0" bus="D" connectableBus="D"/>', f'q0="180.0" bus="D">{xml}</iidm:load>')


ZIP = '<iidm:zipModel c0p="0.5" c1p="0.3" c2p="0.2" c0q="0.1" c1q="0.2" c2q="0.7"/>'


def test_a_zip_load_follows_its_voltage(read, model):
    model.create_loads(id="CONSTANT", **at("D"), p0=50, q0=10)
    model = with_load_model(model, ZIP)
    assert not assert_solves_as_in_powsybl(read, model, provider={"useLoadModel": "true"}).warnings


@pytest.mark.parametrize(("p_exponent", "q_exponent", "fitted"), [(1, 2, False), (1.4, 2.6, True)])
def test_an_exponential_load_follows_its_voltage(read, model, p_exponent, q_exponent, fitted):
    """PowSyBl's own load model adds a constant part to such a load, so it is given the powers."""
    xml = f'<iidm:exponentialModel np="{p_exponent}" nq="{q_exponent}"/>'
    network = read("a.xiidm", xiidm_of(with_load_model(model, xml)))
    vm = abs(solve(network, PowerFlowSettings()).voltage[network.names.bus.row("D")])
    model.update_loads(id="LD", p0=300 * vm**p_exponent, q0=180 * vm**q_exponent)
    assert run_powsybl(model).get_buses().v_mag["VD_0"] / 400 == pytest.approx(vm, abs=1e-6)
    assert any("exponential loads" in warning for warning in network.warnings) == fitted


def test_a_case_solved_without_its_load_model_comes_back_as_stored(read, model):
    network = read("a.xiidm", xiidm_of(run_powsybl(with_load_model(model, ZIP))))
    flow, bus = solve(network, PowerFlowSettings()), network.names.bus.row("D")
    assert network.buses.load_mw[bus] == pytest.approx(300)
    assert network.buses.load_impedance_share[bus].real > 0.15
    assert abs(flow.voltage)[flow.energised] == pytest.approx(network.buses.vm[flow.energised], abs=1e-7)


def test_the_load_model_of_a_cgmes_case_is_read(read, model):
    buses = read("a.zip", zipped(cgmes_profiles(with_load_model(model, ZIP)))).buses
    assert buses.load_current_share[np.argmax(buses.load_mw)] == pytest.approx(0.3 + 0.2j)


def test_the_fictitious_injection_of_a_bus_is_load(read, model):
    model.update_buses(id="VC_0", fictitious_p0=30, fictitious_q0=50)
    assert_solves_as_in_powsybl(read, model)


def test_equipment_without_a_state_is_refused_as_such(read, model):
    text = (
        xiidm_of(model).replace('p0="300.0" q0="180.0"', "").replace("STEADY_STATE_HYPOTHESIS", "EQUIPMENT")
    )
    text = text.replace("schema/iidm/1_", "schema/iidm/equipment/1_")
    with pytest.raises(InputError, match="'LD' has no p0 or q0: the file holds equipment without a state"):
        read("a.xiidm", text)


@pytest.mark.parametrize(("country", "hz"), [("FR", 50), ("US", 0), (None, 0)])
def test_a_grid_in_europe_is_at_50_hz(read, model, country, hz):
    if country:
        model.update_substations(id="S", country=country)
    assert read("a.xiidm", xiidm_of(model)).frequency_hz == hz


def test_the_european_formats_are_at_50_hz(read):
    assert read("a.uct", UCTE).frequency_hz == 50
    assert read("a.zip", zipped(cgmes_profiles(powsybl.network.create_ieee14()))).frequency_hz == 50


def test_the_slack_unit_keeps_its_reactive_limits(read):
    model = small_grid()
    model.create_minmax_reactive_limits(id="GA", min_q=-5, max_q=5)
    add_generator(model, "GB", "B")
    assert_solves_as_in_powsybl(read, model)
    assert model.get_generators().q["GA"] == pytest.approx(5)
