"""The balance rule "auto": the reference first, within its limits, and then everyone by capacity."""

import gridtop
import numpy as np
import pytest
from margin_studies import case, point_of, with_columns
from outage_studies import tiny_case
from pypower.api import case39, ppoption, runpf

AUTO = {"balance": "auto"}


def lossless(folder, load_mw, gens=((1, 50, 100), (2, 50, 200), (3, 50, 600))):
    buses = [(1, 3, 0), (2, 2, 0), (3, 2, 0), (4, 1, load_mw)]
    return gridtop.load_study(tiny_case(folder, buses, gens, [(bus, 4, 0.01, 0) for bus in (1, 2, 3)] * 2))


def outputs(study, changes=None):
    return [unit.p for unit in gridtop.assess(study, changes, "powerflow").powerflow.gens.values()]


@pytest.mark.parametrize(
    ("load_mw", "expected"),
    [
        (180, [80, 50, 50]),
        (120, [20, 50, 50]),
        (280, [100, 70, 110]),  # 80 MW beyond the reference's Pmax, shared 1 to 3
        (60, [0, 40, 20]),
        (950, [150, 200, 600]),  # what no unit can give
    ],
)
def test_a_bare_case_gives_its_reference_the_mismatch_up_to_its_limits(tmp_path, load_mw, expected):
    assert outputs(lossless(tmp_path, load_mw)) == pytest.approx(expected, abs=1e-5)


def test_the_units_of_a_reference_bus_reach_their_limits_together(tmp_path):
    study = lossless(tmp_path, 200, [(1, 50, 70), (1, 50, 230), (2, 50, 200), (3, 0, 600)])
    assert outputs(study) == pytest.approx([55, 95, 50, 0], abs=1e-5)


def test_the_reference_stops_at_its_pmin():
    network = case("case39")
    at_reference = network.buses.kind[network.gens.bus] == 3
    network = with_columns(network, "gens", p_min_mw=600.0 * at_reference)
    flow = point_of(network, {"load.39.p": 700}, powerflow=AUTO).flow
    assert flow.gen_mw[at_reference] == pytest.approx(600)
    fallen = (network.gens.p_mw - flow.gen_mw)[~at_reference] / network.gens.p_max_mw[~at_reference]
    assert fallen == pytest.approx(fallen[0]) and fallen[0] > 0.01


def test_within_the_references_limits_the_answer_is_pypowers():
    theirs = case39()
    theirs["bus"][3, 2] -= 100
    solved, _ = runpf(theirs, ppoption(VERBOSE=0, OUT_ALL=0))
    flow = point_of("case39", {"load.4.p": 400}, powerflow=AUTO | {"q_limits": False}).flow
    assert flow.gen_mw == pytest.approx(solved["gen"][:, 1], abs=1e-4)
    assert np.abs(flow.voltage) == pytest.approx(solved["bus"][:, 7], abs=1e-7)


def test_a_lost_unit_is_made_up_by_capacity_though_the_reference_has_room(tmp_path):
    study = lossless(tmp_path, 160)
    assert outputs(study, {"gen.2.status": 0}) == pytest.approx([60 + 50 / 7, 0, 50 + 300 / 7], abs=1e-5)


def test_a_what_if_that_loses_a_unit_or_a_load_is_that_outage_in_the_table():
    study = gridtop.load_study("case39")
    events = gridtop.assess(study, None, "contingencies").contingencies.events
    for name in ("gen.30", "gen.35", "branch.16-19", "branch.2-30"):
        after = gridtop.assess(study, {f"{name}.status": 0}, "powerflow").powerflow
        assert (events[name].max_loading, events[name].vm_min) == pytest.approx(
            (after.max_loading, after.vm_min), abs=1e-6
        )


def test_a_what_if_that_only_opens_a_line_leaves_the_losses_to_the_reference():
    study = gridtop.load_study("case14")
    moved = np.subtract(outputs(study, {"branch.1-5.status": 0}), outputs(study))
    assert moved[0] > 1 and moved[1:] == pytest.approx(0, abs=1e-9)


def test_each_island_has_its_own_reference_first(tmp_path):
    buses = [(1, 3, 0), (2, 2, 130), (3, 3, 0), (4, 2, 190)]
    gens = [(1, 50, 100), (2, 50, 200), (3, 50, 100), (4, 50, 200)]
    study = gridtop.load_study(tiny_case(tmp_path, buses, gens, [(1, 2, 0.01, 0), (3, 4, 0.01, 0)]))
    assert outputs(study) == pytest.approx([80, 50, 100, 90], abs=1e-5)


def test_a_picked_reference_that_is_scheduled_above_pmax_is_no_shortage(tmp_path):
    buses, gens = [(1, 2, 0), (2, 2, 804), (3, 3, 0)], [(1, 504, 500), (2, 300, 400)]
    result = gridtop.assess(
        gridtop.load_study(tiny_case(tmp_path, buses, gens, [(1, 2, 0.01, 0), (2, 3, 0.01, 0)] * 2))
    )
    assert result.powerflow.gens["1"].p == pytest.approx(504) and result.powerflow.beyond_capacity_mw < 1e-6
    assert result.contingencies.events["branch.1-2:1"].beyond_capacity_mw == 0
