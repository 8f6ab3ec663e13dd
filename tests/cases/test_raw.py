"""PSS/E RAW files."""

import cmath
import math
import re
import zipfile
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from case_files import raw_case, raw_with_everything, same_network, solved_by_powsybl
from gridtop.cases.readers.mismatch import StoredMismatch
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.cases.readers.read_case import read_case
from gridtop.decode.text import read_text
from gridtop.errors import Incomplete, InputError
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from places import ANDES_CASES, FAULT_CASES, MATPOWER_CASES, public_data

REVISIONS = range(30, 36)
SOLVED_BY_PSSE = MATPOWER_CASES.parent / "lib" / "t" / "t_psse_case3.raw"
LOW_SIDE = {"bus": ["4, 'LOW', 115.0, 1", "5, 'THIRD', 13.8, 1"], "load": ["4, '1', 1, 1, 1, 30, 10"]}


def solved(network):
    return solve(network, PowerFlowSettings())


def off_stored_pu(network):
    flow = solved(network)
    return np.abs(np.abs(flow.voltage) - network.buses.vm)[flow.energised].max()


def warned(network, words):
    return any(words in warning for warning in network.warnings)


@pytest.mark.parametrize("revision", REVISIONS)
def test_every_revision_gives_the_same_network(revision):
    network = network_from_raw(raw_with_everything(revision))
    reference = network_from_raw(raw_with_everything(33))
    assert network.buses.name[:2] == ("NORTH, A/1", "KÖLN")
    assert (network.branches.rating_mva[0], network.branches.emergency_mva[0], network.gens.source_x[0]) == (
        150,
        180,
        0.25,
    )
    if revision < 34:
        same_network(network, reference)
    else:  # these also have an open breaker and a motor
        assert network.branches.x[network.branches.on] == pytest.approx(reference.branches.x)
        assert (network.buses.load_mw - reference.buses.load_mw).tolist() == [0, 0, 0, 0, 3, 0]
        assert network.gens.p_max_mw.tolist() == reference.gens.p_max_mw.tolist()
        for words in ("GNE devices are left out: G", "induction machines", "open inside substations: YARD"):
            assert warned(network, words)


@pytest.mark.parametrize(
    "header", ["0 100.0 / PSS(tm)E-30 RAW créé", " 0,   100.00  / FRI, FEB 26", "0,100,,,,"]
)
def test_revision_30_with_an_odd_header_and_a_legacy_code_page_is_read(read, header):
    text = header + "\n" + raw_case(30).partition("\n")[2].removesuffix("Q\n")
    same_network(read("a.RAW", text.replace("\n", "\r\n").encode("cp1252")), network_from_raw(raw_case()))


def test_blanks_may_split_fields_and_comments_may_stand_anywhere():
    text = (
        re.sub(r",(?! A)", " ", raw_case(34))
        .replace("\n2 ", "\n@! I, NAME\n\n2 ")
        .replace(" 30.0 ", " 3.0D1 ")
    )
    same_network(network_from_raw(f"@!IC, SBASE\n{text}"), network_from_raw(raw_case()))


def test_a_name_may_hold_an_apostrophe():
    assert network_from_raw(raw_case(bus=["4,'O'NEILL ',115,4"])).buses.name[3] == "O'NEILL"


def test_empty_fields_take_their_defaults_and_a_minus_sign_marks_only_the_metered_end():
    network = network_from_raw(raw_case(generator=["1,,,,,,,,,"], branch=["3, -1, 'B', , 0.3"]))
    assert (network.gens.v_set[2], network.gens.q_max_mvar[2], network.gens.on[2]) == (1, 9999, True)
    assert network.names.branch.keys == ("1-2", "1-3:1", "2-3", "3-1:B")


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_file_cut_short_is_incomplete_wherever_it_is_cut(revision):
    text = raw_with_everything(revision)
    last_zero = text.rindex("\n0 /") + 1
    line_ends = [match.end() for match in re.finditer("\n", text[:last_zero])]
    for length in {*line_ends, *range(0, last_zero, 29)}:
        with pytest.raises(Incomplete, match="cut short"):
            network_from_raw(text[:length])


@pytest.mark.parametrize(
    ("name", "vm"),
    [
        ("unit_at_type1_bus", 0.97419),
        ("no_q_no_induction", 0.98860),
        ("v30_no_hint_whole_shunts", 0.98837),
        ("blocked_multi_terminal", 0.98860),
    ],
)
def test_files_that_are_easily_misread_give_the_right_voltage(name, vm):
    assert abs(solved(read_case(FAULT_CASES / f"{name}.raw")).voltage[1]) == pytest.approx(vm, abs=1e-5)


@pytest.mark.parametrize(
    ("revision", "last", "missing"),
    [
        (32, "switched_shunt", "gne"),
        (33, "switched_shunt", "gne, induction"),
        (35, "induction", "substation"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\n\n", "\n\x1a"])
def test_a_file_may_end_with_no_q_before_the_optional_sections(revision, last, missing, ending):
    whole = raw_case(revision)
    closing = f"0 / end of {last} data"
    text = whole[: whole.index(closing)] + closing
    network = network_from_raw(text + ending)
    same_network(network, network_from_raw(whole))
    assert network.warnings == (
        f"the file ends with no Q, and these sections are taken to be empty: {missing}",
    )
    with pytest.raises(Incomplete):  # the rest of that line may be still to come
        network_from_raw(text)


def test_a_file_with_no_comments_that_ends_before_its_switched_shunts_is_cut_short():
    text = raw_case()
    with pytest.raises(Incomplete, match="switched shunt"):
        network_from_raw(re.sub("0 / end.*", "0", text[: text.index("0 / end of switched_shunt")]))


@pytest.mark.parametrize(
    ("revision", "bus", "vm"),
    [
        (30, "1, 'A', 230, 3, 0, 0, 1, 1, 1.02, 0, 1", 1.02),
        (30, "1 A 230 3 0 0 1 1 1 0", 1),
        (30, "1, 'A', 230, 3, , , 1, 1, 0.98", 0.98),
        (31, "1, 'A', 230, 3, 1, 1, 1, 1.02, 1.5", 1.02),
        (33, "1, 'A', 230, 3, 1, 1, 1, 1, 0, 1.1, 0.9", 1),
        (33, "1, 'A', 230, 3, 1, 1, 1, 1, 1, 2, 0, 2, 0", 1),
    ],
)
def test_a_header_with_no_revision_leaves_it_to_the_first_bus(revision, bus, vm):
    lines = raw_case(revision).split("\n")
    network = network_from_raw("\n".join(["0, 100", "", "", bus, *lines[4:]]))
    assert (network.buses.vm[0], len(network.gens), len(network.branches)) == (vm, 2, 3)


@pytest.mark.parametrize(
    ("ending", "remedy"),
    [
        *((ending, "RAW") for ending in ("sav", "rawx", "PWB", "aux", "epc", "dgs", "pfd")),
        *(("json", "to_mpc"), ("py", "savecase"), ("cdf", "cdf2mpc"), ("jiidm", "XIIDM")),
    ],
)
def test_a_format_that_is_not_read_says_how_to_get_one_that_is(read, ending, remedy):
    with pytest.raises(InputError, match=rf"grid\.{ending}: .*: .*{remedy}"):
        read(f"grid.{ending}", "")


def test_an_early_q_leaves_the_later_sections_empty():
    text = raw_case()
    same_network(
        network_from_raw(text[: text.index("0 / end of transformer")] + "Q\n"), network_from_raw(text)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw_case(load=["7, '1', 1"]), "line 10: I is bus 7, which is not in the bus data"),
        (raw_case(load=["3, '2', 1, 1, 1, ten"]), "line 10: PL should be a number, not 'ten'"),
        (raw_case(load=["3, '2, 1"]), "line 10: a quote is not closed"),
        (raw_case(load=["3, '2', 5"]), "line 10: STAT should be from 0 to 1, not 5"),
        (raw_case(bus=["3, 'AGAIN'"]), "line 7: an earlier bus is numbered 3 too"),
        (raw_case(branch=["1, 3, '2', 0.1"]), "line 18: X is missing"),
        (raw_case().replace(" 33,", " 36,"), "line 1: this is revision 36"),
        (raw_case().replace(" 33,", " 29,"), "line 1: this is revision 29.*save it as RAW of revision 33"),
        (raw_case(30, switched_shunt=["3, 1, 1.05, 0.95, 0, '', 25, 2, 30"]), "line 22: .* revision 29"),
        ('{\n"network": {}}', "as RAWX is.*save it as RAW"),
        ("1" + raw_case()[1:], "line 1: IC is not 0"),
    ],
    ids=lambda value: value[:40] if value.startswith("line") else "",
)
def test_a_bad_record_is_refused_with_its_line_and_is_not_taken_for_a_cut(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        network_from_raw(text)
    assert not isinstance(refusal.value, Incomplete)


def test_records_out_of_service_change_nothing():
    text = raw_case(
        load=["3, '2', 0, 1, 1, 500, 100"],
        fixed_shunt=["3, '1', 0, 5, 80"],
        switched_shunt=["3, 1, 0, 0, 1.05, 0.95, 0, 100, '', 60"],
        generator=["2, '2', 70, 0, 9, -9, 1.09, 0, 100, 0, 1, 0, 0, 1, 0"],
        branch=["1, 3, '2', 0, 0.01, 0, 0, 0, 0, 0, 1, 0, 1, 0"],
        dc=["'DC', 0, 5, 20, 200", "1", "3"],
    )
    network = network_from_raw(text)
    assert solved(network).voltage == pytest.approx(solved(network_from_raw(raw_case())).voltage)
    assert network.warnings == ()


def test_line_shunts_are_at_their_own_ends():
    branches = network_from_raw(
        raw_case(branch=["1, 3, '2', 0, 0.2, 0, 0, 0, 0, 0.01, -0.2, 0.03, -0.4"])
    ).branches
    assert (branches.from_shunt[3], branches.to_shunt[3]) == (0.01 - 0.2j, 0.03 - 0.4j)


def test_loads_that_vary_with_voltage_draw_the_power_of_the_stored_one():
    load = "1, '1', 1, 1, 1, 10, 1, 20, 2, 30, -3, 1, 1, 0, 4, 0.5, 1"
    network = network_from_raw(raw_case(34, solved=[(1.02, 0)] * 3, load=[load]))
    assert network.buses.load_mw[0] == pytest.approx(10 + 20 * 1.02 + 30 * 1.02**2 - 4)
    assert network.buses.load_mvar[0] == pytest.approx(1 + 2 * 1.02 + 3 * 1.02**2 - 0.5)
    assert warned(network, "distributed generation")


def test_a_unit_with_no_reactive_range_does_not_set_its_buss_voltage():
    flow = solved(network_from_raw(raw_case(generator=["2, 'W', 10, 0, 0, 0, 0.9" + ",," * 10 + "3, -0.8"])))
    assert (abs(flow.voltage[1]), flow.gen_mvar[2]) == pytest.approx((1.01, -7.5))


def test_a_tie_of_no_impedance_joins_its_buses_and_can_be_watched():
    network = network_from_raw(raw_case(branch=["3, 4, '1', 0, 0"], **LOW_SIDE))
    flow = solved(network)
    assert abs(flow.voltage[2] - flow.voltage[3]) < 1e-5
    assert flow.branch_mva[3, 1] == pytest.approx(-30 - 10j)
    assert warned(network, "no reactance")


@pytest.mark.parametrize(("cw", "cz", "cm"), list(product((1, 2, 3), (1, 2, 3), (1, 2))))
def test_a_transformer_obeys_its_nameplate_in_every_unit_code(cw, cz, cm):
    """50 MVA, 220/110 kV, tapped to 231/112.2 kV and 10 degrees, between buses of 230 and 115 kV."""
    z, no_load_w, exciting = 0.004 + 0.1j, 40e3, 0.005
    siemens = complex(no_load_w / 1e6, -math.sqrt((50 * exciting) ** 2 - (no_load_w / 1e6) ** 2)) / 220**2
    windings = {1: (231 / 230, 112.2 / 115), 2: (231, 112.2), 3: (1.05, 1.02)}[cw]
    r, x = {1: (2 * z.real, 2 * z.imag), 2: (z.real, z.imag), 3: (z.real * 50e6, abs(z))}[cz]
    g, b = {1: (siemens.real * 529, siemens.imag * 529), 2: (no_load_w, exciting)}[cm]
    lines = [
        f"3, 4, 0, '1', {cw}, {cz}, {cm}, {g}, {b}",
        f"{r}, {x}, 50",
        f"{windings[0]}, 220, 10",
        f"{windings[1]}, 110",
    ]
    flow = solved(network_from_raw(raw_case(transformer=lines, **LOW_SIDE)))
    high_kv, low_kv = flow.voltage[2] * 230, flow.voltage[3] * 115
    inside = high_kv / cmath.rect(231, math.radians(10)), low_kv / 112.2
    current = (inside[0] - inside[1]) / z
    into_high = 50 * inside[0] * current.conjugate() + abs(high_kv) ** 2 * siemens.conjugate()
    assert flow.branch_mva[3] == pytest.approx([into_high, -50 * inside[1] * current.conjugate()])
    assert flow.branch_mva[3, 1] == pytest.approx(-30 - 10j)


def three_windings(status):
    head = f"3, 4, 5, 'A', 1, 2, 1, 0, 0, 2, 'T', {status}"
    lines = [head, "0, 0.15, 50, 0, 0.1, 20, 0, 0.1, 25", "1, 0, 0, 50", "1, 0, 0, 40", "1, 0, 0, 20"]
    return network_from_raw(raw_case(transformer=lines, **LOW_SIDE))


def test_a_three_winding_transformer_is_a_star_with_the_measured_impedance_between_each_pair():
    network = three_windings(1)
    x = network.branches.x[3:]
    assert x + np.roll(x, -1) == pytest.approx([0.3, 0.5, 0.4])
    assert network.names.branch.keys[3:] == ("3-1000003", "4-1000003", "5-1000003")
    assert network.branches.rating_mva[3:].tolist() == [50, 40, 20]


@pytest.mark.parametrize(("status", "on"), [(0, [0, 0, 0]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])])
def test_a_three_winding_transformer_with_one_winding_out_opens_that_one_alone(status, on):
    assert three_windings(status).branches.on[3:].tolist() == on


@pytest.mark.parametrize(
    ("winding", "factor"), [("1.05, 0, 0,,,,,,,,,,, 1", 0.9), ("1, 0, -15,,,,,,,,,,, 2", 1.25)]
)
def test_an_impedance_is_corrected_for_its_ratio_or_its_angle(winding, factor):
    tables = ["1, 0.9, 1.2, 1.1, 0.8, 0, 0", "2, -30, 1.5, 0, 1, 30, 1.5"]
    text = raw_case(transformer=["2, 3, 0, '2'", "0, 0.1", winding, "1"], correction=tables)
    assert network_from_raw(text).branches.x[3] == pytest.approx(0.1 * factor)


@pytest.mark.parametrize(("mode", "setting"), [(1, 102.5), (1, -100), (2, 500)])
def test_a_dc_line_is_a_pair_of_injections_whichever_way_it_is_scheduled(mode, setting):
    """500 A through 10 ohms to an inverter at 200 kV."""
    network = network_from_raw(raw_case(dc=[f"'DC', {mode}, 10, {setting}, 200", "1, 1", "3, 1"]))
    dc = network.dclines
    assert (dc.p_mw[0], dc.fixed_loss_mw[0] + dc.loss_share[0] * dc.p_mw[0]) == pytest.approx((102.5, 2.5))
    assert dc.from_mvar[0] < 0 and warned(network, "DC lines are fixed injections")
    assert warned(network, "an estimate")


def test_a_case_that_psse_solved_with_every_kind_of_device_is_reproduced():
    network = read_case(SOLVED_BY_PSSE)
    assert off_stored_pu(network) < 3e-4  # the file rounds reactances such as 0.00533 to three digits
    mismatch_mva = StoredMismatch(network).mva
    mismatch_mva.imag[network.converters.bus] = 0  # the file does not store these Mvar
    assert np.abs(mismatch_mva).max() < 0.001 * network.dclines.p_mw.max()
    assert not warned(network, "far from its solution")


def test_the_schedules_alone_come_close_to_what_psse_found_for_its_converters():
    text = read_text(SOLVED_BY_PSSE)
    buses, rest = text.split("END OF BUS DATA")
    without_angles = re.sub(r"-?[\d.]+(, +\d+\n)", r"0.0\1", buses)
    estimated, found = (
        network_from_raw(f"{without_angles}END OF BUS DATA{rest}").dclines,
        network_from_raw(text).dclines,
    )
    assert estimated.p_mw == pytest.approx(found.p_mw, abs=0.1)
    assert estimated.to_mvar[:2] == pytest.approx(found.to_mvar[:2], rel=0.05)


def test_a_vsc_converter_at_a_fixed_power_factor_balances_its_bus_in_psses_solution():
    network = read_case(SOLVED_BY_PSSE)
    assert abs(network.dclines.from_mvar[2]) > 60
    assert abs(StoredMismatch(network).mva[network.dclines.from_bus[2]]) < 0.2


@pytest.mark.parametrize(
    "name", ["wscc9/wscc9.raw", "kundur/kundur.raw", "ieee14/ieee14.raw", "npcc/npcc.raw", "wecc/wecc.raw"]
)
def test_the_cases_of_andes_solve_to_their_stored_voltages(name):
    network = read_case(ANDES_CASES / name)
    stored_voltage = network.buses.vm * np.exp(1j * np.radians(network.buses.va_degrees))
    assert solved(network).voltage == pytest.approx(stored_voltage, abs=1e-4)
    assert not warned(network, "far from its solution")


def test_a_case_written_by_powsybl_solves_as_in_powsybl(read):
    model = pytest.importorskip("pypowsybl").network.create_ieee118()
    archive = zipfile.ZipFile(solved_by_powsybl(model).save_to_binary_buffer("PSS/E"))
    network = read("a.raw", archive.read(archive.namelist()[0]))
    assert len(network.buses) == 118 and off_stored_pu(network) < 1e-7


@pytest.mark.parametrize(
    "name",
    [
        *("IEEE_14_bus.raw", "IEEE_14_bus_rev35.raw", "IEEE_14_bus_nodeBreaker_rev35.raw"),
        *("IEEE_14_isolated_buses.raw", "IEEE_39_bus.RAW", "IEEE_118_Bus.RAW", "IEEE_RTS_96_bus.RAW"),
        *("Illinois200.RAW", "Texas2000_June2016.RAW", "kundur-twoarea_v33.raw"),
    ],
)
def test_public_cases_solve_to_their_stored_voltages(name):
    network = read_case(public_data(f"psse/{name}"))
    assert off_stored_pu(network) < 1e-4
    assert not warned(network, "far from its solution")


def test_wecc_240_differs_by_four_loads_that_were_added_after_it_was_solved():
    text = read_text(public_data("psse/240busWECC_2018_PSS_fixedshunt.raw"))
    assert warned(network_from_raw(text), "far from its solution")
    without, count = re.subn(r"500\.000, +100\.000,", "0, 0,", text)
    assert count == 4 and off_stored_pu(network_from_raw(without)) < 1e-4


def test_ieee_300_differs_by_transformer_charging_that_its_writer_moved_to_one_end():
    network = read_case(public_data("psse/IEEE300Bus.raw"))
    half = network.branches.from_shunt / 2
    as_solved = replace(network, branches=replace(network.branches, from_shunt=half, to_shunt=half))
    assert off_stored_pu(as_solved) < 1e-4 < off_stored_pu(network)


def test_example_32_differs_by_a_swing_bus_with_no_unit_and_a_line_from_a_bus_to_itself():
    text = read_text(public_data("psse/ExampleVersion32.raw"))
    as_read = network_from_raw(text)
    assert warned(as_read, f"unbalanced at bus {as_read.names.bus.label_of('1')}")
    mended = re.sub(r"\n +3, +3,.*", "", text).replace(
        "BEGIN GENERATOR DATA\n", "\n1, '1', 0, 0, 99, -99, 1.02\n"
    )
    assert off_stored_pu(network_from_raw(mended)) < 2e-4  # it stores four decimals


def test_case14_v34_differs_as_the_matpower_case_that_it_was_written_from_does():
    ours, source = read_case(public_data("psse/case14_v34.raw")), read_case(MATPOWER_CASES / "case14.m")
    assert ours.buses.vm.tolist() == source.buses.vm.tolist()
    assert solved(ours).voltage == pytest.approx(solved(source).voltage, abs=1e-9)
