"""The controls, loads and converters of a RAW file, and the warnings for what is not applied."""

import math

import numpy as np
import pytest
from case_files import raw_case
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.model.controls import ACTIVE_POWER, REACTIVE_POWER, SHIFTER, SHUNT, TAP, VOLTAGE
from gridtop.grid.model.network import OWN_BUS
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from places import ANDES_CASES, FAULT_CASES

LOW_SIDE = ["4, 'LOW', 115.0, 1", "5, 'THIRD', 13.8, 1"]


def case(revision=33, **sections):
    return network_from_raw(raw_case(revision, **sections))


def solved(network, **settings):
    return solve(network, PowerFlowSettings(**settings))


def only_warning(network):
    (warning,) = network.warnings
    return warning


def unit(bus, id="2", *, limits="40, -40", vs=1.01, ireg=0, on=1, rmpct=100):
    return f"{bus}, '{id}', 10, 0, {limits}, {vs}, {ireg}, 100, 0, 1, 0, 0, 1, {on}, {rmpct}"


def shunt(blocks, *, mode=1, adjm=0, band="1.05, 0.95", remote=0, rmpct=100, mvar=0):
    return [f"3, {mode}, {adjm}, 1, {band}, {remote}, {rmpct}, '', {mvar}, {blocks}"]


def transformer(control, *, cw=1, first="1, 0, 0", second="1"):
    """From bus 3 to bus 4. `control` is COD, CONT, RMA, RMI, VMA, VMI, NTP, TAB, CR, CX."""
    lines = [f"3, 4, 0, '1', {cw}", "0.01, 0.1", f"{first}, 0, 0, 0, {control}", second]
    return {"bus": LOW_SIDE, "transformer": lines}


def test_a_plant_shares_its_rmpct_among_its_running_units():
    units = [unit(4, id, ireg=3, rmpct=60, on=on) for id, on in (("A", 1), ("B", 1), ("C", 0))]
    gens = case(bus=["4, 'PLANT', 20, 2"], generator=units).gens
    assert gens.remote_bus.tolist() == [OWN_BUS, OWN_BUS, 2, 2, 2]
    assert gens.q_share.tolist() == [1, 1, 0.3, 0.3, 0.3]


def test_two_plants_hold_a_remote_bus_and_share_its_mvar_by_rmpct():
    units = [unit(4, id, ireg=3, rmpct=75, vs=1) for id in "AB"] + [unit(5, ireg=3, rmpct=25, vs=1)]
    buses, lines = ["4, 'A', 230, 2", "5, 'B', 230, 2"], ["4, 3, '1', 0, 0.1", "5, 3, '1', 0, 0.2"]
    flow = solved(case(bus=buses, branch=lines, generator=units))
    assert abs(flow.voltage[2]) == pytest.approx(1)
    assert flow.gen_mvar[2] + flow.gen_mvar[3] == pytest.approx(3 * flow.gen_mvar[4])


@pytest.mark.parametrize("remote", [1, 4, 99], ids=["swing", "isolated", "missing"])
def test_a_unit_whose_remote_bus_cannot_be_regulated_holds_its_own(remote):
    network = case(bus=["4, 'DEAD', 230, 4", "5, 'PLANT', 20, 2"], generator=[unit(5, ireg=remote)])
    assert network.gens.remote_bus[2] == OWN_BUS
    assert "regulate their own, at buses: 5" in only_warning(network)


def test_a_unit_at_a_type_1_bus_is_switched_off_and_keeps_its_name():
    network = read_case(FAULT_CASES / "unit_at_type1_bus.raw")
    assert solved(network).loading[0] == pytest.approx(1.163, abs=5e-4)
    assert "type 1 bus" in only_warning(network) and "2:1" in network.names.gen


def test_a_facts_device_does_not_wake_a_unit_at_its_type_1_bus():
    gens = case(generator=[unit(3)], facts=["'F', 3, 0, 1, 0, 0, 1.0, 20"]).gens
    assert gens.on.tolist() == gens.regulates.tolist() == [True, True, False, True]


def test_a_unit_with_both_q_limits_0_is_named_and_holds_its_voltage_when_limits_are_ignored():
    network = case(bus=["4, 'A', 230, 2"], branch=["4, 3, '1', 0, 0.1"], generator=[unit(4, limits="0, 0")])
    assert "unless q_limits is false, at buses: 4" in only_warning(network)
    assert solved(network).gen_mvar[2] == pytest.approx(0, abs=1e-6)
    assert abs(solved(network, q_limits=False).voltage[3]) == pytest.approx(1.01)


def test_equal_q_limits_other_than_0_are_a_fixed_output():
    network = case(bus=["4, 'A', 230, 2"], branch=["4, 3, '1', 0, 0.1"], generator=[unit(4, limits="7, 7")])
    assert solved(network, q_limits=False).gen_mvar[2] == pytest.approx(7)
    assert network.warnings == ()


def test_a_facts_device_may_regulate_a_remote_bus():
    gens = case(facts=["'F', 3, 0, 1, 0, 0, 1.01, 20, 0, 0.9, 1.1, 1, 0, 0.05, 40, 1, 0, 0, 0, 2"]).gens
    assert (gens.remote_bus[2], gens.v_set[2], gens.q_share[2]) == (1, 1.01, 0.4)


def test_the_three_parts_of_a_load_are_kept():
    buses = case(solved=[(1.05, 0)] * 3, load=["1, '1', 1, 1, 1, 10, 1, 20, 2, 30, -3"]).buses
    ratio = 0.9 / buses.load_vm[0]
    current, impedance = buses.load_current_share[0], buses.load_impedance_share[0]
    at_low_voltage = 1 + 1j + current * (ratio - 1) + impedance * (ratio**2 - 1)
    assert buses.load_mw[0] * at_low_voltage.real == pytest.approx(10 + 20 * 0.9 + 30 * 0.81)
    assert buses.load_mvar[0] * at_low_voltage.imag == pytest.approx(1 + 2 * 0.9 + 3 * 0.81)


def test_a_load_of_constant_admittance_solves_as_the_same_shunt_does():
    as_load, as_shunt = (
        case(load=["3, '2', 1, 1, 1, 0, 0, 0, 0, 60, -25"]),
        case(fixed_shunt=["3, '1', 1, 60, -25"]),
    )
    assert solved(as_load).voltage == pytest.approx(solved(as_shunt).voltage)


@pytest.mark.parametrize(
    ("revision", "record"),
    [
        (30, "3, 1, 1.05, 0.95, 2, 100, '', 25, 2, 30"),
        (31, "3, 1, 1.05, 0.95, 2, 100, '', 25, 2, 30"),
        (33, "3, 1, 0, 1, 1.05, 0.95, 2, 100, '', 25, 2, 30"),
        (35, "3, '1', 1, 0, 1, 1.05, 0.95, 2, 0, 100, '', 25, 0, 3, 7, 1, 2, 30"),
    ],
)
def test_a_switched_shunt_is_read_in_every_layout(revision, record):
    network = case(revision, switched_shunt=[record])
    controls = network.controls
    assert network.buses.shunt_mvar.tolist() == [0, 0, 25] and network.warnings == ()
    assert (controls.kind, controls.element, controls.position) == (SHUNT, 2, 25)
    assert (controls.quantity, controls.regulated, controls.low, controls.high) == (VOLTAGE, 1, 0.95, 1.05)
    assert network.control_steps.position.tolist() == [0, 30, 60]


@pytest.mark.parametrize(
    ("record", "positions"),
    [
        (shunt("1, -20, 2, -5, 1, 30, 1, 10"), [-30, -25, -20, 0, 30, 40]),
        (shunt("1, -20, 1, 30, 1, 10", adjm=1), [-20, -10, 0, 10, 20, 30, 40]),
        (shunt("1, 10, 0, 0, 1, 50"), [0, 10]),
        (shunt("2, -20, 3, 10", mode=2), [-40, 30]),
        (shunt("2, 10", mode=0), []),
        (shunt(""), []),
    ],
)
def test_a_switched_shunt_can_take_the_totals_of_its_blocks(record, positions):
    network = case(switched_shunt=record)
    assert network.control_steps.position.tolist() == positions and network.warnings == ()


def test_a_shunt_with_millions_of_totals_keeps_its_range_in_a_few_hundred_steps():
    blocks = ", ".join(f"9, {10**power / 1e5}" for power in range(8))
    positions = case(switched_shunt=shunt(blocks, adjm=1)).control_steps.position
    assert (len(positions), positions[0], positions[-1]) == pytest.approx((500, 0, 999.99999))
    assert np.diff(positions).max() < 5


@pytest.mark.parametrize(
    ("blocks", "narrowed"), [("1, -50, 1, 50", True), ("1, 50", True), ("1, -50", False)]
)
def test_a_continuous_shunt_of_a_solved_case_holds_the_stored_voltage_unless_at_its_end(blocks, narrowed):
    """The bus is below the middle of the band, so a shunt with only a reactor, switched off, can do no more."""
    voltage = solved(case()).voltage
    stored, record = list(zip(abs(voltage), np.angle(voltage, deg=True), strict=True)), shunt(blocks, mode=2)
    controls = case(solved=stored, switched_shunt=record).controls
    assert [*controls.low, *controls.high] == pytest.approx(
        [abs(voltage[2])] * 2 if narrowed else [0.95, 1.05]
    )
    assert case(switched_shunt=record).controls.low == 0.95


@pytest.mark.parametrize(
    ("cw", "first", "limits", "second"),
    [
        (1, f"{231 / 230}, 220, 0", f"{242 / 230}, {198 / 230}", 112.2 / 115),
        (2, "231, 220, 0", "242, 198", 112.2),
    ]
    + [(3, "1.05, 220, 0", "1.1, 0.9", "1.02, 110")],
)
def test_a_tap_changer_has_the_same_steps_in_every_unit_code(cw, first, limits, second):
    """220 kV and 10 % either way in five steps, against 112.2 kV, between buses of 230 and 115 kV."""
    network = case(**transformer(f"1, -4, {limits}, 1.02, 0.99, 5", cw=cw, first=first, second=str(second)))
    controls, ratios = network.controls, np.array([198, 209, 220, 231, 242]) / 112.2 / 2
    assert network.control_steps.position == pytest.approx(ratios)
    assert controls.position == network.branches.tap[3] == pytest.approx(ratios[3])
    assert (controls.kind, controls.element, controls.regulated, controls.low) == (TAP, 3, 3, 0.99)


@pytest.mark.parametrize(
    ("control", "kind", "quantity", "positions"),
    [
        ("2, 0, 1.1, 0.9, 20, -10, 3", TAP, REACTIVE_POWER, [0.9, 1, 1.1]),
        ("3, 0, 30, -10, 20, -10, 3", SHIFTER, ACTIVE_POWER, [-10, 10, 30]),
        ("3, 0, -10, 30, 20, -10, 3", SHIFTER, ACTIVE_POWER, [-10, 10, 30]),
    ],
)
def test_a_flow_is_regulated_where_it_enters_winding_1(control, kind, quantity, positions):
    network = case(**transformer(control))
    controls = network.controls
    assert (controls.kind, controls.quantity, controls.regulated, controls.end) == (kind, quantity, 3, 0)
    assert (controls.low, controls.high) == (-10, 20)
    assert network.control_steps.position == pytest.approx(positions)


@pytest.mark.parametrize(
    ("control", "first"),
    [("1, 4, 1.1, 0.9, 1.02, 0.99, 3, 1", "{}, 0, 0"), ("3, 0, 30, -30, 20, 10, 3, 2", "1, 0, {}")],
)
def test_each_step_has_the_impedance_of_the_same_transformer_read_at_that_step(control, first):
    def at(position):
        tables = ["1, 0.9, 1.2, 1.1, 0.7", "2, -30, 1.5, 0, 1.1, 30, 1.4"]
        return case(correction=tables, **transformer(control, first=first.format(position)))

    steps, present = at(1).control_steps, at(1).branches
    moved = [at(position).branches for position in steps.position]
    assert present.x[3] * steps.x_factor == pytest.approx([branches.x[3] for branches in moved])
    assert present.r[3] * steps.r_factor == pytest.approx([branches.r[3] for branches in moved])
    assert np.ptp(steps.x_factor) > 0.3


def test_every_winding_of_three_may_have_a_control():
    windings = [f"1, 0, 0, 0, 0, 0, {control}" for control in ("-1, 3", "1, 4", "3, 0, 5, -5, 2, 1, 11")]
    controls = case(
        bus=LOW_SIDE, transformer=["3, 4, 5", "0, 0.1, 100, 0, 0.1, 100, 0, 0.1", *windings]
    ).controls
    assert controls.kind.tolist() == [TAP, SHIFTER]
    assert (controls.element.tolist(), controls.regulated.tolist()) == ([4, 5], [3, 5])


def test_a_control_keeps_its_branch_when_an_earlier_one_is_dropped():
    network = case(branch=["3, 3, '1', 0, 0.1"], **transformer("2, 0, 1.1, 0.9, 20, -10"))
    assert network.controls.element == network.controls.regulated == network.names.branch.row("3-4") == 3


@pytest.mark.parametrize("node", ["", "0, "])
def test_revision_34_may_have_the_regulated_node_where_35_has_it(node):
    network = case(34, **transformer(f"{'0, ' * 9}1, 4, {node}1.1, 0.9, 1.02, 0.99, 3, 0, 0, 0, 0"))
    assert network.control_steps.position == pytest.approx([0.9, 1, 1.1]) and network.warnings == ()


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        *(({"switched_shunt": shunt("1, 10", mode=mode)}, "MODSW 3 to 6") for mode in (3, 4, 5, 6)),
        ({"switched_shunt": shunt("1, 10", band="240, 220")}, "their band cannot be right: shunt 3"),
        ({"switched_shunt": shunt("1, ten")}, "B1 should be a number"),
        (transformer("4"), "COD 4"),
        (transformer("1, 0"), "CONT 0"),
        (transformer("1, 77"), "is not in the case: branch 3-4"),
        (transformer("1, 4, 1.1, 0.9, 1.02, 0.99, 1"), "NTP should be from 2"),
        (transformer("1, 4, 1.1, 0.9", cw=2, first="230, 0, 0", second="115"), "not in the units of WINDV"),
        (transformer("3, 0, 30, -30"), "VMI is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_device_that_cannot_be_automatic_is_held_and_named(sections, words):
    network = case(**sections)
    assert not len(network.controls) and words in only_warning(network)


def vsc(second, first="1, 1, 2, 300, 1"):
    return ["'V', 1, 0", first, second]


def test_a_vsc_converter_holds_its_voltage():
    flow = solved(read_case(FAULT_CASES / "vsc_holds_voltage.raw"))
    assert abs(flow.voltage[1]) == pytest.approx(1)
    assert 60 + flow.branch_mva[:, 1].imag.sum() == pytest.approx(67.5, abs=0.05)


@pytest.mark.parametrize(
    ("ratings", "limits"),
    [("0, 0", (-30, 90)), ("50, 0", (-30, 40)), (f"60, {34e3 / math.sqrt(3) / 230}", (-16, 16))],
)
def test_a_vsc_converters_q_limits_stay_within_its_mva_and_current_ratings(ratings, limits):
    network = case(vsc=vsc(f"3, 2, 1, 30, 1.01, 0, 0, 0, {ratings}, 1, 90, -30, 2, 50"))
    converters = network.converters
    assert (converters.dcline, converters.bus, converters.remote_bus, converters.q_share) == (0, 2, 1, 0.5)
    assert [*converters.q_min_mvar, *converters.q_max_mvar] == pytest.approx(limits)
    assert len(network.gens) == 2 and network.warnings == ()


def test_a_vsc_converter_holds_its_voltage_with_the_other_end_out():
    network = case(vsc=vsc("3, 1, 1, 300, 1.01, 200", first="1, 0, 1, 50, 1"))
    line = network.dclines
    assert (line.on, line.p_mw, line.fixed_loss_mw, network.converters.bus) == (True, 0, 0.2, 2)


def test_each_pole_of_a_multi_terminal_line_has_a_converter_that_holds_its_voltage():
    def converter(bus, setting, pole):
        return f"{bus}, 1, 20, 5, 0, 5, 230, 0.7, 1, 1.1, 0.9, 0.01, {setting}, 1, 0, {pole}"

    converters = [converter(1, 30, 1), converter(3, 500, 1), converter(2, 20, -1), converter(4, 500, -1)]
    lines = case(bus=LOW_SIDE, multi_dc=["'M', 4, 0, 0, 1, 3, 0, 4", *converters]).dclines
    drawn_mw = np.bincount(lines.from_bus, lines.p_mw, 4) - np.bincount(lines.to_bus, lines.p_mw, 4)
    assert drawn_mw.tolist() == [30, 20, -30, -20]


@pytest.mark.parametrize(
    "sections",
    [
        {"dc": ["'DC', 0", "0, 1", "0, 1"]},
        {"vsc": ["'V', 0", "98", "99"]},
        {"multi_dc": ["'M', 1, 0, 0, 0, 2", "1"]},
        {"facts": ["'F', 99, 0, 0"]},
    ],
    ids=lambda sections: next(iter(sections)),
)
def test_a_device_out_of_service_may_be_a_placeholder(sections):
    network = case(**sections)
    assert not len(network.dclines) and "cannot be read are left out: line" in only_warning(network)


def test_the_base_frequency_is_read():
    assert read_case(ANDES_CASES / "nordic44/N44_BC.raw").frequency_hz == 50
    assert network_from_raw(raw_case().replace(", 0, 0, 60.00", "")).frequency_hz == 0


TWO_AREAS = {"bus": ["4, 'FAR', 230, 4, 2"], "area": ["1, 1, 50", "2, 0, -50"]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (raw_case(**TWO_AREAS), "interchange is not enforced, for areas: 1"),
        (
            raw_case(34, system=["SOLVER, FNSL, AREAIN=0, ACTAPS=0, VARLIM=-1"], **TWO_AREAS),
            "applied: VARLIM=-1",
        ),
        (raw_case(34, system=["SOLVER, , SWSHNT = 0"], switched_shunt=shunt("1, 10")), "applied: SWSHNT=0"),
        (raw_case(34, system=["GENERAL, THRSHZ=2.9E-4, PQBRAK=0.7"]), "applied: THRSHZ=0.00029"),
        (raw_case(**transformer("1, 4, 1.1, 0.9, 1.02, 0.99, 33, 0, 0, 0.02")), "load drop compensation"),
        (raw_case(**transformer("5, 0, 30, -30, 20, 10")), "COD 5"),
        (raw_case(**transformer("1, 4, 1.1, 0.9, 0.99, 1.02")), "were swapped: branch 3-4"),
        (raw_case(switched_shunt=shunt("1, 10", mode=2, rmpct=30)), "RMPCT of continuous shunts"),
        (raw_case(generator=["2, '2', 0, 0, 9, -9, 1.01, 0, 100, 0, 1, 0, 0.1"]), "step-up transformers"),
        (raw_case(generator=[unit(2, vs=1.03)]), "differ in VS or IREG"),
        (raw_case(bus=["4, 'A', 20, 2"], generator=[unit(4, ireg=2, vs=1.03)]), "different set-points"),
        (raw_case(load=["3, '2', 1, 1, 1, 5, 0, 0, 0, 0, 0, 1, 0"]), "SCALE 0"),
        (raw_case(load=["1, '1', 1, 1, 1, 5, 0, -5"]), "add up to nothing"),
        (raw_case(vsc=vsc("3, 2, 1, 80, 1, 0, 0, 0, 50")), "scheduled MW even at their rating, at buses: 3"),
        (raw_case(vsc=vsc("3, 2, 1, 80, 230")), "ACSET of 230 is not a voltage"),
        (raw_case(34, substation=["1, 'YARD'", "1, 'A', 1, 0", "0", "0", "0"]), "nodes are out"),
        (raw_case().replace("60.00", "6000"), "base frequency"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_is_not_applied_is_named(text, words):
    assert words in only_warning(network_from_raw(text))
