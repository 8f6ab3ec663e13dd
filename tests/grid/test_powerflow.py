from dataclasses import replace

import numpy as np
import pytest
from gridtop.cases.readers.matrices import network_from_matrices
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.model.changes import apply_changes, parse_change
from gridtop.grid.powerflow.dc import DcModel
from gridtop.grid.powerflow.jacobian import Jacobian
from gridtop.grid.powerflow.settings import NoSolution, PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from pypower import api

PLAIN = PowerFlowSettings(q_limits=False)
QUIET = api.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11)


def changed(name, *changes):
    return apply_changes(read_case(name), map(parse_change, changes))


def tiny(buses, gens, branches):
    """Buses as (number, type, MW, Mvar), units as (bus, MW, Qmax, Pmax), branches as (from, to, x)."""
    return network_from_matrices(
        {
            "baseMVA": 100,
            "bus": [[*bus, 0, 0, 1, 1, 0, 0, 1, 1.1, 0.9] for bus in buses],
            "gen": [[bus, p, 0, q, -q, 1, 100, 1, p_max, 0] for bus, p, q, p_max in gens],
            "branch": [[a, b, 0, x, 0, 0, 0, 0, 0, 0, 1, -360, 360] for a, b, x in branches],
        }
    )


def pypower_case(name):
    case = getattr(api, name)()
    case["gen"] = case["gen"].astype(float)
    return case


@pytest.mark.parametrize(
    "name", ["case9", "case14", "case24_ieee_rts", "case39", "case57", "case118", "case300"]
)
def test_matches_pypower(name):
    expected, converged = api.runpf(pypower_case(name), QUIET)
    flow = solve(read_case(name), PLAIN)
    assert converged
    voltage = expected["bus"][:, 7] * np.exp(1j * np.radians(expected["bus"][:, 8]))
    assert np.abs(flow.voltage - voltage).max() < 1e-8
    assert flow.branch_mva.view(float) == pytest.approx(expected["branch"][:, 13:17], abs=1e-5)
    assert flow.gen_mw == pytest.approx(expected["gen"][:, 1], abs=1e-5)
    assert flow.gen_mvar == pytest.approx(expected["gen"][:, 2], abs=1e-5)


@pytest.mark.parametrize("name", ["case24_ieee_rts", "case300"])
def test_dc_flows_match_pypower(name):
    case = pypower_case(name)
    case["branch"][5, 9] = 4.0
    expected, _ = api.rundcpf(case, QUIET)
    network = network_from_matrices(case)
    model = DcModel(network)
    injections = np.bincount(network.gens.bus, network.gens.p_mw, len(network.buses))
    injections -= network.buses.load_mw + network.buses.shunt_mw
    assert model.flows(injections) + model.shifter_flows_mw == pytest.approx(
        expected["branch"][:, 13], abs=1e-6
    )
    assert injections @ model.ptdf(np.eye(len(network.branches))) == pytest.approx(model.flows(injections))


@pytest.mark.parametrize(
    ("name", "scale"), [("case118", 1), ("case118", 1.4), ("case300", 1), ("case39", 1.15)]
)
def test_each_unit_holds_its_voltage_or_sits_at_the_limit_that_explains_why_not(name, scale):
    network = changed(name, f"system.scale={scale}")
    flow, gens = solve(network, PowerFlowSettings()), network.gens
    free = network.buses.kind[gens.bus] != 3
    above = np.abs(flow.voltage[gens.bus]) - gens.v_set
    assert (np.abs(above) > 1e-6).any()
    assert (flow.gen_mvar <= gens.q_max_mvar + 1e-5)[free].all()
    assert (flow.gen_mvar >= gens.q_min_mvar - 1e-5)[free].all()
    assert flow.gen_mvar[above < -1e-8] == pytest.approx(gens.q_max_mvar[above < -1e-8], abs=1e-5)
    assert flow.gen_mvar[above > 1e-8] == pytest.approx(gens.q_min_mvar[above > 1e-8], abs=1e-5)


def test_a_bus_holds_its_voltage_until_all_its_units_are_at_their_limits():
    def vm(load_mvar):
        grid = tiny(
            [(1, 3, 0, 0), (2, 2, 0, load_mvar)],
            [(1, 0, 999, 99), (2, 0, 5, 9), (2, 0, 50, 9)],
            [(1, 2, 0.1)],
        )
        return abs(solve(grid, PowerFlowSettings()).voltage[1])

    assert vm(54) == pytest.approx(1)
    assert vm(65) == pytest.approx((1 + np.sqrt(1 - 4 * 0.1 * 0.1)) / 2)


def test_a_failure_after_a_limit_switch_is_no_solution():
    grid = tiny([(1, 3, 0, 0), (2, 2, 700, 0)], [(1, 0, 9999, 999), (2, 0, 10, 9)], [(1, 2, 0.1)])
    assert abs(solve(grid, PLAIN).voltage[1]) == pytest.approx(1)
    with pytest.raises(NoSolution, match="reactive limits"):
        solve(grid, PowerFlowSettings())


@pytest.mark.parametrize(
    ("load_mw", "expected"),
    [
        (190, [60, 105, 25]),
        (370, [100, 240, 30]),
        (500, [170, 300, 30]),
        (30, [50 - 42 / 1.3, 0, 22 - 42 * 0.3 / 1.3]),
    ],
)
def test_capacity_rule_shares_by_pmax_within_limits(load_mw, expected):
    units = [(1, 50, 999, 100), (2, 75, 999, 300), (2, 22, 999, 30)]
    flow = solve(
        tiny([(1, 3, 0, 0), (2, 2, load_mw, 0)], units, [(1, 2, 0.05)]), PowerFlowSettings(balance="capacity")
    )
    assert flow.gen_mw == pytest.approx(expected, abs=1e-5)


def test_islands_get_one_reference_each_and_the_rest_is_lost_load():
    buses = [
        (10, 3, 0, 0),
        (900000, 3, 30, 0),
        (7, 2, 20, 0),
        (8, 1, 11, 0),
        (5, 1, 40, 0),
        (6, 2, 0, 0),
        (4, 2, 0, 0),
    ]
    units = [(10, 0, 99, 99), (900000, 5, 99, 99), (7, 0, 99, 50), (6, 10, 99, 20), (4, 0, 99, 80)]
    flow = solve(tiny(buses, units, [(10, 900000, 0.1), (5, 6, 0.1), (5, 4, 0.1)]), PLAIN)
    assert flow.gen_mw == pytest.approx([25, 5, 20, 10, 30], abs=1e-5)
    assert flow.lost_load_mw == 11
    assert flow.voltage[3] == 0


def test_a_grid_with_every_bus_isolated_says_so():
    with pytest.raises(NoSolution, match="every bus is isolated"):
        solve(tiny([(1, 4, 0, 0), (2, 4, 5, 0)], [(1, 0, 9, 9)], [(1, 2, 0.1)]), PLAIN)


def test_a_singular_diagonal_block_falls_back_on_pivoting():
    """A line and a series capacitor cancel at bus 2, which is eliminated first."""
    buses = [(2, 1, 0, 0), (1, 3, 0, 0), (3, 1, 20, 5), (4, 1, 20, 5), (5, 1, 20, 5), (6, 1, 20, 5)]
    mesh = [(a, b, 0.1) for a in (1, 3, 4, 5, 6) for b in (3, 4, 5, 6) if a < b]
    flow = solve(tiny(buses, [(1, 0, 999, 999)], [(3, 2, 0.25), (2, 4, -0.25), *mesh]), PLAIN)
    assert flow.jacobian._pivoted is not None
    assert flow.voltage[2] == pytest.approx(flow.voltage[3])
    assert flow.gen_mw == pytest.approx([80], abs=1e-5)


@pytest.mark.parametrize("pivoting", [False, True])
@pytest.mark.parametrize("balance", ["slack", "capacity"])
def test_both_solves_match_finite_differences(balance, pivoting):
    network = changed("case24_ieee_rts", "branch.7-8.status=0", "system.scale=0.9")
    settings = PowerFlowSettings(balance=balance)
    flow = solve(network, settings, tolerance=1e-12)
    jacobian = Jacobian(flow.pattern, flow.equations, flow.state, pivoting)
    extra, gradient = np.random.default_rng(1).normal(size=(2, 24, 2))
    p, q = extra[flow.pattern.position].T * 1e-4
    buses = replace(network.buses, load_mw=network.buses.load_mw - p, load_mvar=network.buses.load_mvar - q)
    moved = solve(replace(network, buses=buses), settings, flow, 1e-12)
    ratio = np.log(moved.state.voltage / flow.state.voltage)
    expected = np.stack([ratio.imag, ratio.real], axis=1)
    expected[flow.equations.reference, 0] = moved.state.imbalance - flow.state.imbalance
    assert jacobian.solve(extra) == pytest.approx(expected * 1e6, abs=1e-4)
    assert (jacobian.solve_transposed(gradient) * extra).sum() == pytest.approx(
        (gradient * jacobian.solve(extra)).sum()
    )
