"""Whole solutions of XIIDM and CGMES grids beside PowSyBl's, from the files as they are shipped."""

import gridtop
import numpy as np
import pytest
from gridtop.cases.readers.read_case import read_case
from iidm_networks import run_powsybl, xiidm_of
from places import public_data

powsybl = pytest.importorskip("pypowsybl")


def flow_of(path, folder, study_format):
    (study := folder / "study.toml").write_text(
        f"format = {study_format}\ncase = '{path}'\npowerflow.balance = 'slack'"
    )
    return gridtop.operating_point(gridtop.load_study(study)).flow


@pytest.mark.parametrize(
    "name",
    [
        "france/rte_20210111T1800Z.xiidm.gz",
        "france/rte_20211129T1800Z.xiidm.gz",
        "europe/12_node_network.uct",
        "europe/19700101_0000_FO4_UX1.uct",
        "europe/CGMES_Full.zip",
        "europe/MicroGridTestConfiguration_T4_BE_BB_Complete_v2.zip",
    ],
)
def test_a_public_grid_has_powsybls_voltages_given_the_same_slack_bus(name, tmp_path):
    flows = [flow_of(public_data(name), tmp_path, study_format) for study_format in (1, 2)]
    network, island = flows[0].network, flows[0].island
    main = np.bincount(island[island >= 0]).argmax()
    unit = flows[0].reference_units[main]
    model = powsybl.network.load(public_data(name))
    model.apply_solved_tap_position_and_section_count_values()
    gens = model.get_generators()
    (slack,) = set(
        gens.bus_id[(gens.index == network.gens.name[unit]) | (gens.name == network.gens.name[unit])]
    )
    provider = {"slackBusSelectionMode": "NAME", "slackBusesIds": slack, "maxOuterLoopIterations": "60"}
    provider |= {"reactiveLimitsMaxPqPvSwitch": "20", "newtonRaphsonConvEpsPerEq": "1e-9"}
    (solved := tmp_path / "solved.xiidm").write_text(
        xiidm_of(run_powsybl(model, provider, read_slack_bus=False))
    )
    buses, reference = read_case(solved).buses, network.gens.bus[unit]
    assert buses.number.tolist() == network.buses.number.tolist()
    theirs = buses.vm * np.exp(1j * np.radians(buses.va_degrees - buses.va_degrees[reference]))
    for flow in flows:
        ours = flow.voltage * np.exp(-1j * np.angle(flow.voltage[reference]))
        assert ours[island == main] == pytest.approx(theirs[island == main], abs=1e-7)
