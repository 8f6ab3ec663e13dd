"""CGMES, UCTE-DEF and XIIDM, against the power flow of PowSyBl itself."""

import math
import re
import sys
import zipfile

import gridtop
import numpy as np
import pytest
from case_files import UCTE, same_network
from gridtop.cases.readers.read_case import is_case_file, read_case
from gridtop.errors import Incomplete, InputError
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from iidm_networks import add_generator, cgmes_profiles, run_powsybl, small_grid, warned, zipped
from places import public_data

powsybl = pytest.importorskip("pypowsybl")


def solved_xiidm(model):
    return run_powsybl(model).save_to_string("XIIDM")


def assert_solves_to_stored(network):
    flow = solve(network, PowerFlowSettings())
    stored = network.buses.vm * np.exp(1j * np.radians(network.buses.va_degrees))
    assert flow.voltage == pytest.approx(stored, abs=1e-7)
    assert not any("far from" in warning for warning in network.warnings)


@pytest.fixture(scope="module")
def xiidm():
    return powsybl.network.create_ieee14().save_to_string("XIIDM")


@pytest.fixture(scope="module")
def profiles():
    return cgmes_profiles(powsybl.network.create_ieee14())


@pytest.mark.parametrize(
    "name",
    [
        "ieee57",
        "ieee118",  # units at their reactive limits
        "metrix_tutorial_six_buses_network",  # two HVDC lines, and a phase shifter that limits a current
        "micro_grid_nl_network",  # voltage-dependent loads
        "micro_grid_be_network",  # three windings, phase shifters, boundary lines, remote control
        "four_substations_node_breaker_network",  # switches, both kinds of HVDC, an SVC
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
    ],
)
def test_our_power_flow_is_powsybls(read, name):
    assert_solves_to_stored(read("a.xiidm", solved_xiidm(getattr(powsybl.network, f"create_{name}")())))


@pytest.mark.parametrize("version", ["16", "100"], ids=["CGMES 2.4", "CGMES 3.0"])
def test_cgmes_written_by_powsybl_solves_as_in_powsybl(read, version):
    model = run_powsybl(powsybl.network.create_ieee57())
    archive = model.save_to_binary_buffer("CGMES", {"iidm.export.cgmes.cim-version": version})
    network = read("a.zip", archive.getvalue())
    assert len(network.buses) == 57
    assert_solves_to_stored(network)


def test_ucte_solves_as_in_powsybl(read, saved):
    path = saved("a.uct", UCTE)
    by_powsybl = read("a.xiidm", solved_xiidm(powsybl.network.load(path)))
    assert_solves_to_stored(by_powsybl)
    assert abs(solve(read_case(path), PowerFlowSettings()).voltage) == pytest.approx(by_powsybl.buses.vm)


def test_a_boundary_set_beside_the_model_is_found_and_is_not_a_case(read, saved, profiles):
    equipment = profiles["file_EQ.xml"].decode()
    base_voltage = re.compile(r"<cim:BaseVoltage rdf:ID.*?</cim:BaseVoltage>", re.DOTALL)
    header = equipment[: equipment.index("</md:FullModel>")]
    header = header.replace("EquipmentCore", "EquipmentBoundary").replace("_EQUIPMENT_", "_BOUNDARY_")
    shared = f"{header}</md:FullModel>{''.join(base_voltage.findall(equipment))}</rdf:RDF>"
    partial = saved("partial.zip", zipped(profiles | {"file_EQ.xml": base_voltage.sub("", equipment)}))
    with pytest.raises(InputError, match="no boundary set is in the archive or beside it"):
        read_case(partial)
    boundary = saved("Boundary.zip", zipped({"file_EQ_BD.xml": shared}))
    same_network(read_case(partial), read("whole.zip", zipped(profiles)))
    assert is_case_file(partial) and not is_case_file(boundary)


@pytest.mark.parametrize(
    "name",
    [
        "12_node_network.uct",
        "19700101_0000_FO4_UX1.uct",
        "CGMES_Full.zip",
        "MicroGridTestConfiguration_T4_BE_BB_Complete_v2.zip",
    ],
)
def test_public_files_solve_as_in_powsybl(read, name):
    path = public_data(f"europe/{name}")
    assert solve(read_case(path), PowerFlowSettings()).lost_load_mw == 0
    assert_solves_to_stored(read("a.xiidm", solved_xiidm(powsybl.network.load(path))))


@pytest.mark.parametrize("study_format", [1, 2])
@pytest.mark.parametrize(
    "name",
    [
        "ieee118",
        "micro_grid_be_network",
        "four_substations_node_breaker_network",
        "eurostag_tutorial_example1_network",
    ],
)
def test_a_solved_case_comes_back_as_it_is_stored(read, saved, name, study_format):
    """PowSyBl held the tap changers, so some are outside their bands. Its one slack bus may be beyond Pmax."""
    stored = read("a.xiidm", solved_xiidm(getattr(powsybl.network, f"create_{name}")())).buses
    study = gridtop.load_study(
        saved("study.toml", f'format = {study_format}\ncase = "a.xiidm"\npowerflow.balance = "slack"')
    )
    buses = gridtop.assess(study, only=["powerflow"]).powerflow.buses.values()
    assert [bus.vm for bus in buses] == pytest.approx(stored.vm, abs=1e-6)
    assert [bus.va for bus in buses] == pytest.approx(stored.va_degrees, abs=1e-4)


def test_the_boundary_set_of_entso_e_completes_its_model():
    partial, full = public_data("europe/CGMES_Partial.zip"), public_data("europe/CGMES_Full.zip")
    same_network(read_case(partial), read_case(full))


def test_ucte_nodes_keep_their_codes_countries_order_codes_and_ratings(read):
    network = read("a.uct", UCTE)
    south = network.names.bus.row("FSOUTH11")
    assert (network.buses.load_mw[south], network.buses.area[south]) == (200, "FR")
    line = network.names.branch.row("FNORTH11 FSOUTH11 B")
    assert network.names.branch.keys[line].endswith(":B")
    assert network.branches.rating_mva[line] == pytest.approx(math.sqrt(3) * 380 * 1.5)
    flow = solve(network, PowerFlowSettings())
    assert abs(flow.voltage[network.names.bus.row("BWEST_11")]) * 380 == pytest.approx(402)
    assert flow.gen_mw[network.gens.bus == network.names.bus.row("BWEST_11")] == 100


def test_a_bus_keeps_its_number_when_others_go(read):
    fewer = "\n".join(line for line in UCTE.split("\n") if "BWEST" not in line)
    before, after = (read("a.uct", text).buses for text in (UCTE, fewer))
    assert set(zip(after.name, after.number, strict=True)) < set(zip(before.name, before.number, strict=True))


def test_what_is_switched_off_stays_in_the_case_out_of_service(read):
    model = powsybl.network.create_four_substations_node_breaker_network()
    before = read("a.xiidm", model.save_to_string("XIIDM"))
    model.disconnect("GH1")
    model.disconnect("LINE_S3S4")
    after = read("a.xiidm", model.save_to_string("XIIDM"))
    assert (after.names.gen.keys, after.names.branch.keys) == (
        before.names.gen.keys,
        before.names.branch.keys,
    )
    assert not after.gens.on[after.names.gen.row("GH1")]
    assert not after.branches.on[after.names.branch.row("LINE_S3S4")]


def test_profiles_may_be_zipped_one_by_one_and_text_may_be_utf_16(read, profiles, xiidm):
    nested = {f"model/{name}.zip": zipped({name: content}) for name, content in profiles.items()}
    same_network(read("a.zip", zipped(nested)), read("b.zip", zipped(profiles)))
    same_network(read("a.xml", xiidm.encode("utf-16")), read("b.xiidm", xiidm))
    same_network(read("a.uct", UCTE.replace("\n", "\r\n").encode("utf-16")), read("b.uct", UCTE))


def test_files_cut_short_are_incomplete(read, profiles, xiidm):
    nested = zipped({f"{name}.zip": zipped({name: content}) for name, content in profiles.items()})
    wholes = {
        "a.zip": zipped(profiles),
        "b.zip": nested,
        "a.xiidm": xiidm.strip(),
        "a.uct": UCTE[: UCTE.index("0.5000")],
    }
    for name, whole in wholes.items():
        for length in (*range(0, len(whole), len(whole) // 40), len(whole) - 1):
            with pytest.raises(Incomplete):
                read(name, whole[:length])


@pytest.mark.parametrize("zip64", [False, True])
def test_an_archive_cut_after_an_inner_one_is_not_taken_for_it(read, profiles, monkeypatch, zip64):
    if zip64:
        monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 0)
    inner = {f"{name}.zip": zipped({name: content}) for name, content in profiles.items()}
    whole = zipped(inner, zipfile.ZIP_STORED)
    assert (b"PK\6\6" in whole) == zip64
    same_network(read("a.zip", whole), read("b.zip", zipped(profiles)))
    for archive in inner.values():
        end = whole.index(archive) + len(archive)
        for length in range(end - 24, end + 6):
            with pytest.raises(Incomplete):
                read("c.zip", whole[:length])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "has a DOCTYPE"),
        ("a.xml", "<a>" * 500 + "</a>" * 500, "nested more than"),
        ("a.xml", "<a/>", "XIIDM file"),
        ("a.xml", '<rdf:RDF xmlns:rdf="x"/>', "put all of them in one zip"),
        (
            "a.uct",
            UCTE.replace("400.0 225.0", "400.0 000.0"),
            "FSOUTH.*a rated voltage or a tap's ratio is 0",
        ),
        ("a.zip", zipped({"notes.txt": "x"}), "holds no XML files"),
        ("a.zip", zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({})})})}), "nested more than"),
        ("a.zip", zipped({"a.xml": bytes(40 << 20)}), "expands past the limit"),
    ],
    ids=[
        "entities",
        "deep XML",
        "other XML",
        "one profile",
        "no voltage",
        "other zip",
        "deep zip",
        "inflating",
    ],
)
def test_files_that_are_not_models_or_pass_a_limit_are_refused(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(name, content)


def test_without_the_extra_the_error_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(InputError, match=r"pip install '\.\[europe\]'"):
        read("a.uct", UCTE)


def test_units_that_the_stored_solution_has_off_their_schedule_are_named(read):
    model = small_grid()
    add_generator(model, "GB", "B")
    assert not any("scheduled MW" in text for text in read("a.xiidm", solved_xiidm(model)).warnings)
    powsybl.loadflow.run_ac(model)  # which shares the imbalance
    shared = read("a.xiidm", model.save_to_string("XIIDM"))
    assert warned(shared, "not the output in the stored solution") == "GB"
    assert shared.gens.p_mw[shared.names.gen.row("GB")] == 50
