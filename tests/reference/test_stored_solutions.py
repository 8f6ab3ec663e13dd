"""Public RAW cases that other programs solved come back as they are stored, with every kind of device free to move."""

import gridtop
import numpy as np
import pytest
from places import ANDES_CASES, public_data

ANDES = (
    "wscc9/wscc9.raw",
    "kundur/kundur.raw",
    "ieee14/ieee14.raw",
    "ieee14/ieee14_ieeevc.raw",
    "npcc/npcc.raw",
    "wecc/wecc.raw",
)
PUBLIC = (
    *("psse/IEEE_14_bus.raw", "psse/IEEE_14_bus_rev35.raw", "psse/IEEE_14_bus_nodeBreaker_rev35.raw"),
    *(
        "psse/IEEE_14_isolated_buses.raw",
        "psse/IEEE_39_bus.RAW",
        "psse/IEEE_118_Bus.RAW",
    ),
    *(
        "psse/Illinois200.RAW",
        "psse/Texas2000_June2016.RAW",
        "psse/WSCC_9_bus.raw",
        "psse/kundur-twoarea_v33.raw",
    ),
    "con/go-c2/case.raw",
)


@pytest.mark.parametrize("name", ANDES + PUBLIC)
def test_a_solved_case_keeps_its_voltages_and_moves_no_device(name, tmp_path):
    path = ANDES_CASES / name if name in ANDES else public_data(name)
    (study := tmp_path / "study.toml").write_text(f"format = 2\ncase = '{path}'\n")
    point = gridtop.operating_point(gridtop.load_study(study))
    flow, stored = point.flow, point.network
    live = flow.energised
    assert np.abs(flow.voltage[live]) == pytest.approx(stored.buses.vm[live], abs=1e-4)
    assert np.angle(flow.voltage[live], deg=True) == pytest.approx(stored.buses.va_degrees[live], abs=0.01)
    assert flow.network.controls.position.tolist() == stored.controls.position.tolist()


def test_a_stable_solution_in_place_of_an_unstable_stored_one_says_so():
    result = gridtop.assess(
        gridtop.load_study(public_data("psse/IEEE_RTS_96_bus.RAW")), only="powerflow"
    ).powerflow
    assert result.vm_max < 1.2 and "not the solution that the case stores" in result.caveats[0]
