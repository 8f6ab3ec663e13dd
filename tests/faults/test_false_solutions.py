"""The power flow reports no false solution and no false failure."""

import math
import re
from dataclasses import replace

import gridtop
import numpy as np
import pytest
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from gridtop.metrics import assess_contingencies, assess_olb, assess_powerflow
from gridtop.metrics.listed_outages import flow_after
from margin_studies import matpower_text, point_of, small_grid, with_columns
from places import ANDES_CASES, FAULT_CASES, MATPOWER_CASES, public_data


def assessed(name, changes=None):
    return gridtop.assess(gridtop.load_study(FAULT_CASES / name), changes, "powerflow,contingencies")


def two_bus_voltages(p, q, x):
    """The upper and the lower solution, as phasors, for a load behind a reactance from 1 pu."""
    root = math.sqrt(0.25 - q * x - (p * x) ** 2)
    return [complex(0.5 + sign * root, -p * x) for sign in (1, -1)]


def storing(network, voltage):
    return with_columns(network, "buses", vm=np.abs(voltage), va_degrees=np.degrees(np.angle(voltage)))


def test_closing_a_line_onto_a_stale_angle_gives_the_true_voltage():
    assert assessed("stale_angle.m", ["branch.2-3.status=1"]).powerflow.vm_min == pytest.approx(
        0.97832, abs=1e-5
    )


def test_a_radial_vector_group_moves_no_magnitude():
    assert assessed("vector_group_150.m").powerflow.buses["3"].vm == pytest.approx(0.93346, abs=1e-5)


def test_vector_groups_that_cancel_round_a_loop_move_no_magnitude(tmp_path):
    ring = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (3, 1, 0.1, 0)]
    grid = small_grid(
        tmp_path, [(1, 3, 0, 0), (2, 1, 50, 10), (3, 1, 80, 30)], [(1, 0, 999, -999, 1, 999)], ring
    )
    shifted = with_columns(grid, "branches", shift_degrees=np.array([150.0, 150.0, 60.0]))
    assert abs(point_of(shifted).flow.voltage) == pytest.approx(abs(point_of(grid).flow.voltage))


@pytest.mark.parametrize("load_mw", [20, 150, 199])
@pytest.mark.parametrize("feeders", [1, 2])
def test_a_stored_solution_on_the_lower_branch_is_not_believed(tmp_path, load_mw, feeders):
    """Near the nose the two are close, and twin feeders leave the determinant's sign alone."""
    upper, lower = two_bus_voltages(load_mw / 100, 0, 0.25)
    buses = [(1, 3, 0, 0), *((2 + k, 1, load_mw, 0) for k in range(feeders))]
    grid = small_grid(
        tmp_path, buses, [(1, 0, 999, -999, 1, 999)], [(1, 2 + k, 0.25, 0) for k in range(feeders)]
    )
    for balance in ("slack", "capacity"):
        flow = point_of(storing(grid, [1, *[lower] * feeders]), powerflow={"balance": balance}).flow
        assert flow.voltage[1:] == pytest.approx([upper] * feeders, abs=1e-6)


@pytest.mark.parametrize("name", ["case30", "case118", "case300"])
def test_any_stored_voltages_give_the_one_true_solution(name):
    network, random = read_case(name), np.random.default_rng(0)
    true = abs(solve(network, PowerFlowSettings()).voltage)
    for spread in (0.05, 0.2, 0.5, 3.0) * 5:
        size = random.uniform(max(1 - spread, 0.01), 1.1, len(true))
        stale = storing(network, size * np.exp(1j * random.uniform(-spread, spread, len(true))))
        assert abs(solve(stale, PowerFlowSettings()).voltage) == pytest.approx(true, abs=1e-7)


@pytest.mark.parametrize("q_limits", [False, True])
@pytest.mark.parametrize("name", ["case145", "case1888rte", "case2848rte", "case6470rte"])
def test_a_hard_case_gives_the_same_solution_from_flat_voltages(name, q_limits):
    network, settings = read_case(MATPOWER_CASES / f"{name}.m"), PowerFlowSettings(q_limits=q_limits)
    stored, flat = (
        solve(each, settings) for each in (network, storing(network, np.ones(len(network.buses))))
    )
    assert abs(flat.voltage) == pytest.approx(abs(stored.voltage), abs=1e-7)
    assert name != "case6470rte" or abs(flat.voltage).min() == pytest.approx(0.56, abs=0.005)


def test_a_stale_star_point_does_not_collapse():
    assert assess_powerflow(point_of(read_case(ANDES_CASES / "wscc9" / "wscc9_3wxfr.raw"))).vm_min > 0.9


def test_a_case_that_stores_its_only_solution_and_an_unstable_one_says_so():
    point = point_of(read_case(public_data("psse/IEEE_RTS_96_bus.RAW")))
    with pytest.raises(gridtop.NoSolution, match="unstable"):
        assess_olb(point)
    result = assess_powerflow(point)
    assert result.vm_max == pytest.approx(1.71089, abs=1e-4) and "unstable" in result.caveats[0]


@pytest.mark.parametrize("load_mw", [150, 180, 195, 199.5])
def test_an_outage_near_the_nose_ends_on_the_upper_branch(tmp_path, load_mw):
    lines = [(1, 2, 0.25, 0), (1, 2, 0.5, 0)]
    grid = small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, load_mw, 0)], [(1, 0, 999, -999, 1, 999)], lines)
    events = assess_contingencies(point_of(grid)).events
    assert events["branch.1-2:2"].vm_min == pytest.approx(
        abs(two_bus_voltages(load_mw / 100, 0, 0.25)[0]), abs=1e-6
    )
    assert events["branch.1-2:1"].status == "unsolved"


def test_an_island_with_no_solution_is_lost_and_the_rest_is_assessed():
    assert assessed("island.m").contingencies.events["branch.2-3"].lost_load_mw == pytest.approx(200)
    result = assessed("island.m", ["branch.2-3.status=0"])
    flow = result.powerflow
    assert (flow.lost_load_mw, flow.load_mw, flow.islands) == (200, 50, 1)
    assert math.isnan(flow.buses["3"].vm) and flow.gens["4"].status == 0
    assert flow.caveats[0] == "an island has no solution and is lost, with 200 MW of load: bus 3, 4"
    assert result.contingencies.events["branch.1-2:1"].status == "ok"


def test_a_unit_left_on_its_own_does_not_hide_the_collapse_of_the_grid(tmp_path):
    units = [(1, 100, 999, -999, 1, 999), (2, 50, 20, -20, 1, 60)]
    grid = small_grid(
        tmp_path, [(1, 3, 0, 0), (2, 2, 0, 0), (3, 1, 300, 100)], units, [(1, 3, 0.02, 0), (2, 3, 0.3, 0)]
    )
    assert assess_contingencies(point_of(grid)).events["branch.1-3"].status == "unsolved"


def test_negative_load_cancels_no_lost_load():
    assert assessed("lost.m").powerflow.lost_load_mw == 50
    closed = assessed("lost.m", ["branch.2-3.status=1", "branch.2-4.status=1"]).contingencies.events
    assert (closed["branch.1-2"].lost_load_mw, closed["branch.2-4"].lost_load_mw) == pytest.approx((70, 0))


def test_a_unit_that_becomes_the_reference_gains_no_reactive_range():
    name = "lose_reference_pq_unit_takes_over.m"
    assert assessed(name).contingencies.events["gen.1"].status == "unsolved"
    assert assessed(name, ["gen.1.status=0"]).powerflow.status == "failed"
    light = assessed(name, ["gen.1.status=0", "load.3.p=40", "load.3.q=5"]).powerflow
    assert light.gens["2"].q == 0 and light.buses["4"].vm == pytest.approx(1)
    assert light.gens["2"].p + light.gens["4"].p == pytest.approx(40)


def test_a_picked_reference_stops_at_its_reactive_limit(tmp_path):
    units = [(1, 50, 10, -10, 1.05, 500), (2, 50, 200, -200, 1, 100)]
    buses, lines = [(1, 2, 0, 0), (2, 2, 0, 0), (3, 1, 100, 60)], [(1, 3, 0.1, 0), (2, 3, 0.1, 0)]
    result = assess_powerflow(point_of(small_grid(tmp_path, buses, units, lines)))
    assert (result.gens["1"].q, result.gens["1"].q_limit) == (pytest.approx(10), 1) and result.buses[
        "1"
    ].vm < 1


def test_the_cases_own_reference_is_named_when_it_is_out_of_range(tmp_path):
    grid = small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, 30, 60)], [(1, 0, 20, -20, 1, 99)], [(1, 2, 0.01, 0)])
    grid = replace(grid, gens=replace(grid.gens, p_min_mw=np.array([50.0])))
    assert assess_powerflow(point_of(grid)).caveats == (
        "reference bus 1 gives 30 MW, below its units' Pmin of 50",
        "reference bus 1 gives 60 Mvar, above its units' Qmax of 20",
    )


def failure_of(point):
    with pytest.raises(gridtop.NoSolution) as failure:
        assess_powerflow(point)
    return str(failure.value)


def test_no_solution_says_how_far_off_and_where(tmp_path):
    """A reactance of 0.25 pu carries 200 MW at most."""
    buses, lines = [(1, 3, 0, 0), (2, 1, 250, 0), (3, 1, 0, 0)], [(1, 2, 0.25, 0), (1, 3, 0.1, 0)]
    reason = failure_of(point_of(small_grid(tmp_path, buses, [(1, 0, 999, -999, 1, 999)], lines)))
    assert "up to 80.0 % of this load and generation, which is 50 MW less" in reason
    assert reason.endswith("weakest at bus 2")


def test_no_solution_calls_the_weakest_bus_by_its_name(tmp_path):
    buses, lines = [(1, 3, 0, 0), (2, 1, 250, 0)], [(1, 2, 0.25, 0)]
    text = matpower_text(buses, [(1, 0, 999, -999, 1, 999)], lines)
    (tmp_path / "named.m").write_text(text + "mpc.bus_name = {'Plant'; 'Town'};\n")
    assert failure_of(point_of(read_case(tmp_path / "named.m"))).endswith("weakest at bus Town")


@pytest.mark.parametrize(
    ("unit", "remedy"),
    [((2, 0, 999, -999, 1, 900), 'balance = "capacity"'), ((2, 150, 5, -5, 1, 150), "q_limits = false")],
)
def test_no_solution_suggests_a_setting_that_does_help(tmp_path, unit, remedy):
    grid = small_grid(
        tmp_path, [(1, 3, 0, 0), (2, 2, 450, 0)], [(1, 0, 999, -999, 1, 900), unit], [(1, 2, 0.25, 0)]
    )
    assert re.search(f"It solves with powerflow.{remedy}", failure_of(point_of(grid)))


def test_an_outage_too_far_to_reach_in_one_go_is_still_solved(tmp_path):
    """The what-if, which starts elsewhere, is the check. Losing this unit leaves a bus near 0.53 pu."""
    case = public_data("psse/240busWECC_2018_PSS_fixedshunt.raw")
    (tmp_path / "taps_held.toml").write_text(f"format = 2\ncase = '{case}'\npowerflow.controls = []")
    study = gridtop.load_study(tmp_path / "taps_held.toml")
    event = gridtop.assess(study, only="contingencies").contingencies.events["gen.8034:G"]
    what_if = gridtop.assess(study, ["gen.8034:G.status=0"], "powerflow").powerflow
    assert event.vm_min == pytest.approx(what_if.vm_min, abs=1e-6) and event.vm_min < 0.6


def test_an_outage_that_passes_a_resonance_has_no_solution(tmp_path):
    """Behind 1 pu, a capacitor of 1.5 pu solves the equations at 2 pu with its phase reversed, which no grid reaches."""
    lines = [(1, 2, 0.01, 0), (1, 2, 1.0, 0)]
    grid = small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, 1, 0)], [(1, 0, 999, -999, 1, 999)], lines)
    grid = with_columns(grid, "buses", shunt_mvar=np.array([0.0, 150.0]))
    assert assess_contingencies(point_of(grid)).events["branch.1-2:1"].status == "unsolved"


def constant_current_grid(folder, load_mw, lines):
    grid = small_grid(folder, [(1, 3, 0, 0), (2, 1, load_mw, 0)], [(1, 0, 999, -999, 1, 9999)], lines)
    return with_columns(grid, "buses", load_current_share=np.array([0, 1 + 1j]))


def test_a_load_that_fades_away_with_its_voltage_has_collapsed(tmp_path):
    """With a constant current I at unity power factor behind x, V^2 = 1 - (x I)^2."""
    grid = constant_current_grid(tmp_path, 190, [(1, 2, 0.25, 0), (1, 2, 0.5, 0)])
    events = assess_contingencies(point_of(grid)).events
    assert events["branch.1-2:2"].vm_min == pytest.approx(math.sqrt(1 - (0.25 * 1.9) ** 2))
    assert events["branch.1-2:1"].status == "unsolved"  # the equations give 0.31 pu
    assert "collapses at a voltage-dependent load" in failure_of(point_of(grid, {"branch.1-2:1.status": 0}))


def test_the_margin_of_such_a_load_ends_where_the_power_flow_does(tmp_path):
    result = assess_olb(point_of(constant_current_grid(tmp_path, 100, [(1, 2, 0.25, 0)])))
    assert result.margin_mw == pytest.approx(100 * math.sqrt(0.75) / 0.25 - 100, abs=1e-3)


def test_units_that_fight_over_a_voltage_do_not_all_end_at_their_limits(tmp_path):
    """With every bus as PV, each unit is far beyond a limit. The picked reference is within its own in the end."""
    units = [(1, 50, 60, -60, 1.0, 500), (2, 25, 20, -20, 1.03, 100), (3, 25, 20, -20, 1.03, 100)]
    buses, lines = [(1, 2, 100, 10), (2, 2, 0, 0), (3, 2, 0, 0)], [(1, 2, 0.01, 0), (1, 3, 0.01, 0)]
    result = assess_powerflow(point_of(small_grid(tmp_path, buses, units, lines)))
    assert [unit.q_limit for unit in result.gens.values()] == [0, 1, 1]
    assert result.gens["1"].q == pytest.approx(10 - 40, abs=0.3)


def outage_and_what_if(name, event):
    network = read_case(MATPOWER_CASES / f"{name}.m")
    lost = {"name": event, "trips": [event], "rate_per_year": 1, "repair_hours": 1}
    table = assess_contingencies(point_of(network, component=[lost])).events[event]
    return table, assess_powerflow(point_of(network, {f"{event}.status": 0}))


@pytest.mark.parametrize(
    ("name", "event", "lost_mw"),
    [
        ("case_ACTIVSg10k", "branch.10690-10691", 0),  # a unit at its limit is left on its own
        ("case1888rte", "branch.1429-46", 0),  # units at Qmin must come off it in their island
        ("case6515rte", "branch.4543-2652", 17.5),  # its unit cannot go as low as the island needs
    ],
)
def test_an_island_whose_units_were_at_their_limits_has_sound_voltages_or_none(name, event, lost_mw):
    table, what_if = outage_and_what_if(name, event)
    assert table.status == "islanded" and 0.55 < table.vm_min < table.vm_max < 1.2
    assert (table.vm_min, table.vm_max) == pytest.approx((what_if.vm_min, what_if.vm_max), abs=1e-6)
    assert table.lost_load_mw == what_if.lost_load_mw == pytest.approx(lost_mw)


def test_an_island_that_is_lost_already_does_not_bear_on_the_outages_of_the_rest(tmp_path):
    buses = [(1, 3, 0, 0), (2, 1, 900, 0), (3, 2, 0, 0), (4, 1, 95, 0), (5, 1, 6, 0)]
    units = [(1, 900, 999, -999, 1, 999), (3, 101, 999, -999, 1, 200)]
    grid = small_grid(tmp_path, buses, units, [(1, 2, 0.5, 0), (3, 4, 0.1, 0), (3, 5, 0.1, 0)])
    point = point_of(grid)
    assert assess_powerflow(point).lost_load_mw == 900
    assert (
        flow_after(
            point.flow, next(each for each in point.components if each.name == "branch.3-4")
        ).lost_load_mw
        == 995
    )
