"""The continuation ends where closed forms, MATPOWER and plain power flows say that it should."""

import numpy as np
import pytest
from gridtop import NoSolution
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.powerflow.solve import solve
from gridtop.metrics import assess_olb
from gridtop.metrics.limit import Limit, limit_reached
from gridtop.metrics.olb.margin import intact_rise
from margin_studies import point_of, small_grid, with_columns
from places import MATPOWER_CASES

SLACK = (1, 0, 9999, -9999, 1.0, 9999)
FIXED_Q = {"policy": "slack", "reactive": "fixed"}


def ending(point):
    rise = intact_rise(point)
    return rise.space.demand_mw + rise.margin_mw, limit_reached(rise.cpf)


def supported_load(folder, q_max, load_mvar=0):
    """100 MW behind x = 0.25, with a condenser that holds it at 1 pu while it can."""
    buses = [(1, 3, 0, 0), (2, 2, 100, load_mvar)]
    return point_of(
        small_grid(folder, buses, [SLACK, (2, 0, q_max, -q_max, 1.0, 0)], [(1, 2, 0.25, 0)]), olb=FIXED_Q
    )


def nose_mw(injected_mvar, x=0.25):
    return 100 * np.sqrt(1 / (4 * x * x) + injected_mvar / 100 / x)


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("case118", 2.1870998),
        ("case300", 0.4293412),
        ("case1354pegase", 0.5282266),
        ("case_ACTIVSg2000", 0.3783933),
        ("case2869pegase", 0.8003357),
    ],
)
def test_with_no_reactive_limits_the_nose_is_matpowers(name, share):
    rise = intact_rise(point_of(read_case(MATPOWER_CASES / f"{name}.m"), powerflow={"q_limits": False}))
    assert rise.margin_mw / rise.space.demand_mw == pytest.approx(share, abs=1e-7)


@pytest.mark.parametrize("mvar", [0, 20, -30])
def test_one_line_collapses_at_its_closed_form(tmp_path, mvar):
    grid = small_grid(tmp_path, [(1, 3, 0, 0), (2, 1, 100, mvar)], [SLACK], [(1, 2, 0.25, 0)])
    assert ending(point_of(grid, olb=FIXED_Q)) == (pytest.approx(nose_mw(-mvar)), Limit("collapse", "bus.2"))


@pytest.mark.parametrize("count", [2, 3])
def test_twin_feeders_collapse_together(tmp_path, count):
    far = range(2, 2 + count)
    grid = small_grid(
        tmp_path,
        [(1, 3, 0, 0), *((bus, 1, 100, 0) for bus in far)],
        [SLACK],
        [(1, bus, 0.25, 0) for bus in far],
    )
    assert ending(point_of(grid, olb=FIXED_Q))[0] == pytest.approx(count * nose_mw(0))


def test_a_unit_that_reaches_its_limit_early_stays_at_it_to_the_nose(tmp_path):
    assert ending(supported_load(tmp_path, 60)) == (pytest.approx(nose_mw(60)), Limit("collapse", "bus.2"))


def test_a_unit_at_its_limit_from_the_start_stays_there(tmp_path):
    point = supported_load(tmp_path, 20, load_mvar=40)
    assert point.flow.state.at_limit.any()
    assert ending(point)[0] == pytest.approx(nose_mw(-20))


@pytest.mark.parametrize("q_max", [200.5, 205, 250, 390])
def test_a_limit_met_near_the_nose_is_the_collapse(tmp_path, q_max):
    """From 200 Mvar up the limit is met on the lower half of the limited curve, so the path must not go on."""
    angle = np.arccos(1 - 0.25 * q_max / 100)
    expected = pytest.approx(100 * np.sin(angle) / 0.25), Limit("collapse", "bus.2", induced_by="gen.2")
    assert ending(supported_load(tmp_path, q_max)) == expected


def test_one_met_just_before_it_is_not(tmp_path):
    assert ending(supported_load(tmp_path, 199)) == (pytest.approx(nose_mw(199)), Limit("collapse", "bus.2"))


def test_a_unit_leaves_its_lower_limit_as_demand_rises(tmp_path):
    point = supported_load(tmp_path, 60, load_mvar=-90)
    assert point.flow.state.at_limit.min() == -1
    assert ending(point)[0] == pytest.approx(nose_mw(150))


def test_a_bus_holds_its_voltage_until_all_its_units_are_at_their_limits(tmp_path):
    gens = [SLACK, (2, 0, 5, -5, 1.0, 0), (2, 0, 245, -50, 1.0, 0)]
    grid = small_grid(tmp_path, [(1, 3, 0, 0), (2, 2, 100, 0)], gens, [(1, 2, 0.25, 0)])
    assert ending(point_of(grid, olb=FIXED_Q))[0] == pytest.approx(ending(supported_load(tmp_path, 250))[0])


@pytest.mark.parametrize("name", ["case14", "case39", "case57", "case118", "case300"])
def test_with_reactive_limits_plain_power_flows_get_as_far_and_no_further(name):
    point = point_of(name)
    network, flow, reached, stride = point.network, point.flow, 0.0, 0.02
    while stride > 1e-6:
        scale = 1 + reached + stride
        loads = {column: getattr(network.buses, column) * scale for column in ("load_mw", "load_mvar")}
        scaled = with_columns(with_columns(network, "buses", **loads), "gens", p_mw=network.gens.p_mw * scale)
        try:
            flow, reached = solve(scaled, flow.settings, near=flow), reached + stride
        except NoSolution:
            stride /= 4
    assert intact_rise(point).margin_mw / network.buses.load_mw.sum() == pytest.approx(reached, abs=2e-5)


def test_demand_that_never_meets_a_limit_has_no_margin_to_give(tmp_path):
    grid = small_grid(tmp_path, [(1, 3, 50, 0), (2, 1, 100, 0)], [SLACK], [(1, 2, 0.25, 0)])
    result = assess_olb(point_of(grid, olb={"policy": "slack", "buses": [1]}))
    assert (result.margin_mw, result.limit.kind, result.outage_probability) == (np.inf, "none", 0)


def test_a_step_that_keeps_shrinking_stops_with_its_reason(tmp_path):
    """Across a branch of next to no impedance, rounding exceeds the tolerance as soon as any power flows."""
    buses, branches = [(1, 3, 0, 0), (2, 1, 0, 0), (3, 1, 0, 0)], [(1, 2, 0.25, 0), (2, 3, 0.25, 0)]
    grid = with_columns(
        small_grid(tmp_path, buses, [SLACK], branches), "branches", x=np.array([0.25, 2.0**-44])
    )
    with pytest.raises(NoSolution, match="MW above the present demand: its step kept shrinking"):
        assess_olb(point_of(grid, olb=FIXED_Q | {"buses": [3], "direction": "equal"}))


def test_a_failed_solve_after_a_switch_is_never_the_end_of_a_path(tmp_path):
    """Just past the limit there is no solution, so the path must end on the last one that there is."""
    arrived = intact_rise(supported_load(tmp_path, 250)).cpf.arrived()
    assert (arrived.gen_mvar[1], abs(arrived.voltage[1])) == pytest.approx((250, 1))


def test_a_bus_whose_own_block_is_singular_does_not_stop_it(tmp_path):
    """A line and a series capacitor cancel at bus 2, which is eliminated first, and tie buses 3 and 4 together."""
    buses = [(2, 1, 0, 0), (1, 3, 0, 0), *((bus, 1, 20, 0) for bus in (3, 4, 5, 6))]
    mesh = [(a, b, 0.1, 0) for a in (1, 3, 4, 5, 6) for b in (3, 4, 5, 6) if a < b]
    point = point_of(
        small_grid(tmp_path, buses, [SLACK], [(3, 2, 0.25, 0), (2, 4, -0.25, 0), *mesh]), olb=FIXED_Q
    )
    assert ending(point)[0] == pytest.approx(4 * nose_mw(0, x=0.1))
