"""CGMES and XIIDM inputs that were once misread. The right values are from PowSyBl's load flow."""

import re
from pathlib import Path

import gridtop
import pypowsybl as powsybl
import pytest
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from iidm_networks import (
    at,
    cgmes_profiles,
    run_powsybl,
    small_grid,
    warned,
    xiidm_of,
    zipped,
)

CASES = Path(__file__).parent / "cases"


def assessed(case, changes=None):
    return gridtop.assess(gridtop.load_study(case), changes, only=["powerflow"])


def test_a_stopped_unit_holds_no_voltage():
    result = assessed(CASES / "stopped_unit_holds_voltage.xiidm")
    assert result.powerflow.vm_min == pytest.approx(0.8902, abs=1e-4)
    assert warned(result, "below their minimum") == "STOPPED"


def test_a_stopped_unit_holds_its_voltage_once_it_is_started():
    flow = assessed(CASES / "stopped_unit_holds_voltage.xiidm", {"gen.STOPPED.p": 200})
    assert flow.powerflow.vm_min == pytest.approx(1)
    assert [gen.p for gen in flow.powerflow.gens.values()] == pytest.approx([200, 200])


def test_a_cable_open_at_one_end_is_charged():
    assert assessed(CASES / "cable_open_at_one_end.xiidm").powerflow.vm_max == pytest.approx(1.1058, abs=1e-4)


def test_a_cable_open_at_one_end_can_be_closed():
    model = powsybl.network.load(CASES / "cable_open_at_one_end.xiidm")
    model.update_lines(id="CABLE", connected2=True)
    flow = assessed(CASES / "cable_open_at_one_end.xiidm", {"branch.CABLE.status": 1}).powerflow
    assert flow.vm_max == pytest.approx(run_powsybl(model).get_buses().v_mag.max() / 400)


def test_a_dc_line_in_ac_emulation_takes_its_share():
    result = assessed(CASES / "hvdc_ac_emulation.xiidm")
    (line,) = result.powerflow.branches.values()
    assert line.p_from == pytest.approx(166.0, abs=0.01)
    assert not result.warnings


@pytest.mark.parametrize("q_limits", [True, False])
def test_units_that_regulate_with_both_limits_0_do_as_in_powsybl(tmp_path, q_limits):
    model = powsybl.network.create_ieee14()
    for name in model.get_generators().index[1:]:
        model.create_minmax_reactive_limits(id=name, min_q=0, max_q=0)
    (tmp_path / "ieee14.xiidm").write_text(xiidm_of(model))
    study = tmp_path / "study.toml"
    study.write_text(f'format = 1\ncase = "ieee14.xiidm"\n[powerflow]\nq_limits = {str(q_limits).lower()}\n')
    result = assessed(study)
    buses = run_powsybl(model, use_reactive_limits=q_limits).get_buses()
    theirs = buses.v_mag / buses.voltage_level_id.map(model.get_voltage_levels().nominal_v)
    assert sorted(bus.vm for bus in result.powerflow.buses.values()) == pytest.approx(sorted(theirs))
    assert result.powerflow.vm_min == pytest.approx(1.01, abs=0.005)
    assert len(warned(result, "Qmin = Qmax").split(", ")) == 4


@pytest.fixture
def read_profiles(tmp_path):
    def read(profiles):
        (tmp_path / "model.zip").write_bytes(zipped(profiles))
        return read_case(tmp_path / "model.zip")

    return read


@pytest.fixture
def with_boundary():
    """A model whose line TIE ends at a node of its boundary set, where 70 MW leave."""
    model = small_grid()
    model.create_boundary_lines(id="TIE", name="TIE", **at("C"), p0=70, q0=0, r=1, x=10, g=0, b=0)
    profiles = {name: text.decode() for name, text in cgmes_profiles(model).items()}
    topology = profiles["file_TP.xml"]
    (node,) = re.findall(r'<cim:TopologicalNode rdf:ID="_TIE.*?</cim:TopologicalNode>', topology, re.DOTALL)
    profiles["file_TP.xml"] = topology.replace(node, "")
    container = (
        '<cim:Line rdf:ID="_BORDER"><cim:IdentifiedObject.name>X</cim:IdentifiedObject.name></cim:Line>'
    )
    for name, profile, content in (
        ("file_EQ_BD.xml", "EquipmentBoundary/3/1", container),
        ("file_TP_BD.xml", "TopologyBoundary/3/1", node.replace("TIE_ACLS_FICT_VL", "BORDER")),
    ):
        header = topology[: topology.index("</md:FullModel>")].replace("Topology/4/1", profile)
        header = header.replace('about="urn:uuid:', f'about="urn:uuid:{name}')
        profiles[name] = f"{header}</md:FullModel>{content}</rdf:RDF>"
    return profiles


def without(profiles, part):
    return {name: text for name, text in profiles.items() if part not in name}


def test_a_cgmes_model_without_its_boundary_set_is_refused(read_profiles, with_boundary):
    whole = solve(read_profiles(with_boundary), PowerFlowSettings())
    assert whole.gen_mw.max() == pytest.approx(450 + 70, rel=0.02)
    with pytest.raises(gridtop.InputError, match="TIE ends at a node .* no boundary set is in the archive"):
        read_profiles(without(with_boundary, "_BD"))


def test_a_boundary_set_that_lacks_a_node_is_named(read_profiles, with_boundary):
    other = {name: text.replace("TIE", "OLD") for name, text in with_boundary.items() if "_BD" in name}
    assert "TIE" in warned(read_profiles(with_boundary | other), "the boundary set is incomplete")


def test_equipment_that_is_not_converted_is_named(read_profiles):
    profiles = cgmes_profiles(small_grid())
    link = b'<cim:Terminal.ConductingEquipment rdf:resource="#_LE"/>'
    profiles["file_EQ.xml"] = profiles["file_EQ.xml"].replace(link, b"")
    assert warned(read_profiles(profiles), "could not convert") == "LE"


@pytest.mark.parametrize(
    ("part", "named"), [("_SSH", r"steady-state hypothesis \(SSH\)"), ("_TP", r"topology \(TP\)")]
)
def test_a_cgmes_model_without_a_part_that_it_needs_is_refused(read_profiles, part, named):
    with pytest.raises(gridtop.InputError, match=f"{named} that goes with file_EQ.xml is missing"):
        read_profiles(without(cgmes_profiles(small_grid()), part))


def test_a_node_breaker_model_needs_no_topology_and_no_state_variables(read_profiles):
    profiles = cgmes_profiles(powsybl.network.create_four_substations_node_breaker_network())
    network = read_profiles(without(without(profiles, "_TP"), "_SV"))
    assert network.buses.load_mw.sum() == 680


def test_an_area_without_its_ssh_is_not_hidden_by_another_that_has_one(read_profiles):
    areas = {"north": cgmes_profiles(small_grid()), "south": cgmes_profiles(powsybl.network.create_ieee14())}
    profiles = {
        f"{area}/{name}": text.replace(b">powsybl.org<", f">{area}<".encode())
        for area, own in areas.items()
        for name, text in own.items()
    }
    assert read_profiles(profiles).buses.load_mw.sum() == pytest.approx(450 + 259)
    with pytest.raises(gridtop.InputError, match=r"\(SSH\) that goes with .*file_EQ.xml is missing"):
        read_profiles(without(profiles, "south/file_SSH"))


def test_a_load_that_the_ssh_leaves_out_is_named(read_profiles):
    profiles = cgmes_profiles(small_grid())
    load = re.compile(rb'<cim:(\w+) rdf:about="#_LE">.*?</cim:\1>', re.DOTALL)
    profiles["file_SSH.xml"] = load.sub(b"", profiles["file_SSH.xml"])
    assert warned(read_profiles(profiles), "gives no power") == "LE"
