"""A reported power flow satisfies the AC equations of its case, checked with a dense Ybus that is built here."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import gridtop
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

BASE_MVA = 100
MISMATCH_MVA = 1e-5  # ten times the solver's 1e-8 pu
VOLTAGE_PU = 1e-6


class Bus(NamedTuple):
    load_mw: float
    load_mvar: float
    shunt_mw: float
    shunt_mvar: float


class Unit(NamedTuple):
    bus: int
    p_mw: float
    p_max_mw: float
    q_min_mvar: float
    q_max_mvar: float
    v_set: float


class Branch(NamedTuple):
    start: int
    end: int
    r: float
    x: float
    charging: float
    tap: float
    shift_degrees: float
    status: int


class Grid(NamedTuple):
    """Connected, with buses numbered from 0. Bus 0 is the reference, and has the first unit."""

    buses: list[Bus]
    units: list[Unit]
    branches: list[Branch]


def between(low, high, steps=20):
    return st.integers(0, steps).map(lambda step: round(low + (high - low) * step / steps, 6))


def branches_between(start, end, status):
    tap, shift = st.just(1) | between(0.95, 1.05), st.just(0) | between(-5, 5)
    ends = st.permutations([start, end])
    rest = st.tuples(between(0, 0.04), between(0.04, 0.2), between(0, 0.1), tap, shift, status)
    return st.builds(lambda ends, rest: Branch(*ends, *rest), ends, rest)


@st.composite
def grids(draw):
    count = draw(st.integers(2, 7))
    any_bus = st.integers(0, count - 1)
    bus = st.builds(Bus, between(0, 60), between(-10, 25), between(0, 2), between(-10, 15))
    branches = [
        draw(branches_between(draw(st.integers(0, end - 1)), end, st.just(1))) for end in range(1, count)
    ]
    for ends in draw(st.lists(st.lists(any_bus, min_size=2, max_size=2, unique=True), max_size=4)):
        branches.append(draw(branches_between(*ends, st.sampled_from([1, 0]))))
    v_set = [draw(between(0.98, 1.05)) for _ in range(count)]
    units = []
    for at in [0, *draw(st.lists(any_bus, min_size=1, max_size=4))]:
        p_max_mw, q_min_mvar = draw(between(20, 150)), draw(between(-30, 0))
        q_max_mvar = q_min_mvar + draw(between(0, 80))
        units.append(Unit(at, p_max_mw * draw(between(0, 1)), p_max_mw, q_min_mvar, q_max_mvar, v_set[at]))
    return Grid([draw(bus) for _ in range(count)], units, branches)


def matpower_text(grid):
    types = {unit.bus: 2 for unit in grid.units} | {0: 3}
    tables = {
        "bus": [
            (n + 1, types.get(n, 1), *bus, 1, 1, 0, 230, 1, 1.1, 0.9) for n, bus in enumerate(grid.buses)
        ],
        "gen": [
            (bus + 1, p_mw, 0, q_max, q_min, v_set, BASE_MVA, 1, p_max_mw, 0)
            for bus, p_mw, p_max_mw, q_min, q_max, v_set in grid.units
        ],
        "branch": [
            (start + 1, end + 1, r, x, charging, 0, 0, 0, tap, shift, status, -360, 360)
            for start, end, r, x, charging, tap, shift, status in grid.branches
        ],
    }
    text = f"function mpc = random\nmpc.version = '2';\nmpc.baseMVA = {BASE_MVA};\n"
    for name, rows in tables.items():
        text += f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
    return text


def reported_power_flow(grid, balance, q_limits):
    with TemporaryDirectory() as folder:
        (Path(folder) / "grid.m").write_text(matpower_text(grid))
        (path := Path(folder) / "study.toml").write_text(
            f"format = 1\ncase = 'grid.m'\n[powerflow]\nbalance = '{balance}'\nq_limits = {str(q_limits).lower()}\n"
        )
        return gridtop.assess(gridtop.load_study(path), only="powerflow").powerflow


def two_port(branch):
    """MATPOWER's pi model, with the ideal transformer at the start."""
    series, ratio = (
        1 / complex(branch.r, branch.x),
        branch.tap * np.exp(1j * np.radians(branch.shift_degrees)),
    )
    own = series + 0.5j * branch.charging
    return branch.status * np.array([[own / branch.tap**2, -series / ratio.conj()], [-series / ratio, own]])


def ybus(grid):
    matrix = np.diag([complex(bus.shunt_mw, bus.shunt_mvar) / BASE_MVA for bus in grid.buses])
    for branch in grid.branches:
        ends = [branch.start, branch.end]
        matrix[np.ix_(ends, ends)] += two_port(branch)
    return matrix


def assert_power_balances_at_every_bus(grid, voltage, outputs):
    injection = -np.array([complex(bus.load_mw, bus.load_mvar) for bus in grid.buses])
    for unit, output in zip(grid.units, outputs, strict=True):
        injection[unit.bus] += complex(output.p, output.q)
    assert BASE_MVA * voltage * (ybus(grid) @ voltage).conj() == pytest.approx(injection, abs=MISMATCH_MVA)


def assert_branch_flows_follow_from_the_voltages(grid, voltage, flows):
    for branch, flow in zip(grid.branches, flows, strict=True):
        ends = voltage[[branch.start, branch.end]]
        reported = [complex(flow.p_from, flow.q_from), complex(flow.p_to, flow.q_to)]
        assert BASE_MVA * ends * (two_port(branch) @ ends).conj() == pytest.approx(reported, abs=MISMATCH_MVA)


def assert_the_pv_pq_rule_holds(grid, voltage, outputs, q_limits):
    for bus, v_set in {unit.bus: unit.v_set for unit in grid.units}.items():
        here = [(unit, output) for unit, output in zip(grid.units, outputs, strict=True) if unit.bus == bus]
        q, q_min, q_max = np.sum(
            [(output.q, unit.q_min_mvar, unit.q_max_mvar) for unit, output in here], axis=0
        )
        above_set_point = abs(voltage[bus]) - v_set
        if bus == 0 or not q_limits:
            assert abs(above_set_point) < VOLTAGE_PU
            continue
        assert q_min - MISMATCH_MVA <= q <= q_max + MISMATCH_MVA
        if abs(above_set_point) > VOLTAGE_PU:
            assert q == pytest.approx(q_min if above_set_point > 0 else q_max, abs=MISMATCH_MVA)


def expected_dispatch_mw(grid, total_mw, balance):
    """By capacity, all units move by one share of their Pmax, within 0 to Pmax. The first takes what is left."""
    dispatch, p_max = np.array([(unit.p_mw, unit.p_max_mw) for unit in grid.units]).T
    if balance == "capacity":
        shares = np.sort(
            np.concatenate([-dispatch / p_max, 1 - dispatch / p_max])
        )  # where a unit meets a limit
        totals = [np.clip(dispatch + share * p_max, 0, p_max).sum() for share in shares]
        dispatch = np.clip(dispatch + np.interp(total_mw, totals, shares) * p_max, 0, p_max)
    dispatch[0] += total_mw - dispatch.sum()
    return dispatch


@pytest.mark.parametrize("q_limits", [True, False], ids=["Q limits", "no Q limits"])
@pytest.mark.parametrize("balance", ["slack", "capacity"])
@settings(max_examples=60)
@given(grid=grids())
def test_a_reported_solution_satisfies_the_equations(balance, q_limits, grid):
    result = reported_power_flow(grid, balance, q_limits)
    if result.status != "ok":
        assert "no solution" in result.reason
        reject()  # Hypothesis fails the test if most grids end here
    voltage = np.array([bus.vm * np.exp(1j * np.radians(bus.va)) for bus in result.buses.values()])
    outputs = list(result.gens.values())
    assert_power_balances_at_every_bus(grid, voltage, outputs)
    assert_branch_flows_follow_from_the_voltages(grid, voltage, result.branches.values())
    assert_the_pv_pq_rule_holds(grid, voltage, outputs, q_limits)
    dispatch = [output.p for output in outputs]
    assert dispatch == pytest.approx(expected_dispatch_mw(grid, sum(dispatch), balance), abs=MISMATCH_MVA)
